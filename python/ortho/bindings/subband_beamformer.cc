// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/subband_beamformer.h>

#include "classes.h"
#include "geometry.h"

namespace gr::ortho::bindings
{

namespace
{

template <class T>
struct arguments {
    static constexpr const char* required = "array sample_rate azimuth";
    static constexpr const char* positional = "";

    subband_layout layout;
    subband_settings settings;
    long report_interval = default_report_interval;
    bool follow_rx_freq = true;

    setting_list describe()
    {
        setting_list list = layout.describe() + settings.describe() +
                            setting_list{describe_report_interval(report_interval)};
        if (is_complex<T>) {
            list.emplace_back("follow_rx_freq", &follow_rx_freq,
                              "Let a block's rx_freq tags set the frequency.");
        } else {
            list.erase(list.begin() + (&named(list, "frequency") - list.data()));
        }
        return list;
    }
    auto for_kernel(const py::dict& given) const
    {
        subband_layout whole = layout;
        whole.positions = positions_of(given["array"]);
        whole.speed = speed_of<T>(given["array"], layout.speed);
        return std::tuple(whole, settings);
    }
    auto for_block() const { return std::tuple(report_interval, follow_rx_freq); }
};

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::subband_beamformer<T>;
    const classes both = declare<subband_beamformer<T>, arguments<T>>(
        module, block_name<T>("subband_beamformer"),
        "An adaptive beam for each frequency bin, for microphones and crowded radio bands.");
    def_settings<Kernel>(both);
    both.def("weights", forwarded_array(&Kernel::weights),
             "w of y = w^H x, of shape (bins, sensors).");
    both.def("frequencies", forwarded_array(&Kernel::frequencies),
             "Each bin's frequency in Hz, in the FFT's order and with the centre frequency added.");
    both.def("signal_frequencies", forwarded_array(&Kernel::signal_frequencies),
             "The frequencies of the bins in which the wanted signal stands out as a plane wave.");
    def_method(
        both.twin, "process",
        [](owner<Kernel> self, const array_like& x) {
            const channels<T> in("x", x, self.num_inputs());
            output<T> y(in.length());
            self.process([&](Kernel& kernel) { kernel.process(in.rows(), y.data, in.length()); });
            return y.array;
        },
        "x"_a, "The beam for x of shape (sensors, n). State carries over to the next call.");
}

} // namespace

void bind_subband_beamformer(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

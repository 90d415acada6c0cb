// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/interference_canceller.h>

#include "filters.h"

namespace gr::ortho::bindings
{

namespace
{

struct arguments {
    static constexpr const char* required = "taps";
    static constexpr const char* positional = "num_references";

    canceller_layout layout;
    canceller_settings settings;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + settings.describe() +
               setting_list{describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout, settings); }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::interference_canceller<T>;
    const classes both = declare<interference_canceller<T>, arguments>(
        module, block_name<T>("interference_canceller"),
        "Cancels what the references explain, and keeps the wanted signal.");
    def_settings<Kernel>(both, &Kernel::settings, &Kernel::set_settings, &Kernel::settings_in_use);
    def_taps_and_weights<Kernel>(both);
    both.def("cancellation", forwarded(&Kernel::cancellation),
             "Received power over cleaned power in dB. Both include the wanted signal.");
    both.def("delay", forwarded(&Kernel::delay), "The delay of the first tap, in samples.");
    both.def("dc_offset", forwarded(&Kernel::dc_offset), "The constant that is subtracted.");
    both.def("memory_in_use", forwarded(&Kernel::memory_in_use),
             "How many samples the present taps rest on.");
    def_method(
        both.twin, "process",
        [](owner<Kernel> self, const array_like& reference, const array_like& received) {
            const std::size_t count = self.with(&Kernel::num_inputs) - 1;
            return error_and_estimate(self, {reference, received, count, "reference", "received"});
        },
        "reference"_a, "received"_a,
        "(cleaned, estimate). Several references have the shape (num_references, n).");
}

} // namespace

void bind_interference_canceller(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

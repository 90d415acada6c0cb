// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/steered_beamformer.h>

#include "beamformer.h"
#include "geometry.h"

namespace gr::ortho::bindings
{

namespace
{

template <class T>
struct arguments {
    static constexpr const char* required =
        is_complex<T> ? "array frequency azimuth" : "array sample_rate azimuth";
    static constexpr const char* positional = "nulls";

    steering aim;
    // These may be None in Python.
    std::optional<double> real_frequency;
    std::optional<long> taps;
    std::optional<double> speed;
    beam_settings settings;
    beam_block_settings block;
    bool follow_rx_freq = true;

    setting_list describe()
    {
        setting_list list = aim.describe() + settings.describe() + block.describe();
        named(list, "taps").member = &taps;
        named(list, "speed").member = &speed;
        if (!is_complex<T>) {
            named(list, "frequency").member = &real_frequency;
        }
        list.emplace_back("follow_rx_freq", &follow_rx_freq,
                          "Let rx_freq tags set the frequency of a complex block.");
        return list;
    }
    auto for_kernel(const py::dict& given) const
    {
        steering whole = aim;
        whole.positions = positions_of(given["array"]);
        whole.frequency = real_frequency.value_or(aim.frequency);
        whole.taps = taps.value_or(is_complex<T> ? (aim.sample_rate ? 8 : 1) : 32);
        whole.speed = speed_of<T>(given["array"], speed);
        return std::tuple(whole, settings);
    }
    auto for_block() const { return std::tuple(block, follow_rx_freq); }
};

/// A slider that crosses a null must not end the flowgraph, so GRC's callbacks are not strict.
template <class Kernel>
void steer(owner<Kernel> self, const py::dict& changes, bool strict)
{
    steering given;
    setting_list sources;
    for (const setting& each : given.describe()) {
        if (changes.contains(each.name) && !changes[each.name.c_str()].is_none()) {
            assign(sources.emplace_back(each), changes[each.name.c_str()]);
        }
    }
    try {
        self.with([&](Kernel& kernel) {
            steering aim = kernel.aim();
            for (const setting& source : sources) {
                copy_value(source, named(aim.describe(), source.name));
            }
            kernel.steer(aim);
        });
    } catch (const std::invalid_argument& error) {
        if (strict) {
            throw;
        }
        warn(text("keeping the last steering: ", error.what()));
    }
}

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::steered_beamformer<T>;
    using real = std::optional<double>;
    const classes both = declare<steered_beamformer<T>, arguments<T>>(
        module, block_name<T>("steered_beamformer"),
        "An adaptive beamformer that passes one direction, and nulls whatever else arrives.");
    def_beamformer<T>(both);
    def_settings<Kernel>(both, &Kernel::aim, &Kernel::steer);
    both.def(
        "steer",
        [](owner<Kernel> self, real azimuth, real elevation, const optional_array_like& nulls,
           real frequency, const optional_integer& derivatives,
           const optional_integer& elevation_derivatives, bool strict) {
            steer(self,
                  py::dict("azimuth"_a = azimuth, "elevation"_a = elevation, "nulls"_a = nulls,
                           "frequency"_a = frequency, "derivatives"_a = derivatives,
                           "elevation_derivatives"_a = elevation_derivatives),
                  strict);
        },
        "azimuth"_a = py::none(), "elevation"_a = py::none(), py::kw_only(), "nulls"_a = py::none(),
        "frequency"_a = py::none(), "derivatives"_a = py::none(),
        "elevation_derivatives"_a = py::none(), "strict"_a = true,
        "Change several settings at once; None leaves one as it is. Unless strict, a clash is a "
        "warning and changes nothing.");
}

void bind_constraints(py::module_& module)
{
    module.def(
        "steering_constraints_cc",
        [](const py::dict& given) {
            arguments<gr_complex> read;
            assign(read.describe(), given);
            return to_arrays(
                steering_constraints<gr_complex>(std::get<steering>(read.for_kernel(given))));
        },
        "given"_a);
}

} // namespace

void bind_steered_beamformer(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
    bind_constraints(module);
}

} // namespace gr::ortho::bindings

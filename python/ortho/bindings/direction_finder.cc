// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/direction_finder.h>

#include "classes.h"
#include "geometry.h"

namespace gr::ortho::bindings
{

namespace
{

using finder = kernel::direction_finder;

struct arguments {
    static constexpr const char* required = "array frequency";
    static constexpr const char* positional = "method";

    finder_settings settings;
    std::optional<double> speed; // may be None in Python
    finder_block_settings block;

    setting_list describe()
    {
        setting_list list = settings.describe() + block.describe();
        named(list, "speed").member = &speed;
        return list;
    }
    auto for_kernel(const py::dict& given) const
    {
        finder_settings whole = settings;
        whole.positions = positions_of(given["array"]);
        whole.speed = speed_of<gr_complex>(given["array"], speed);
        return std::tuple(whole);
    }
    auto for_block() const { return std::tuple(block); }
};

void process(owner<finder> self, const array_like& x)
{
    const channels<gr_complex> in("x", x, self.num_inputs());
    self.process([&](finder& kernel) {
        kernel.process(in.rows(), in.length());
        kernel.find(); // so that a poor fit warns here
    });
}

} // namespace

void bind_direction_finder(py::module_& module)
{
    const classes both = declare<direction_finder_c, arguments>(
        module, "direction_finder_c",
        "Counts the narrowband sources around an array, and finds their azimuths.");
    def_settings<finder>(both);
    both.def(
        "azimuths",
        [](owner<finder> self) -> py::array { return to_array(self.with(&finder::find).azimuths); },
        "The sources' azimuths in degrees, from -180 to 180, the strongest first.");
    both.def(
        "snrs",
        [](owner<finder> self) -> py::array { return to_array(self.with(&finder::find).snrs); },
        "Each source's power on one sensor over the noise, in dB, in the order of azimuths().");
    both.def(
        "mismatch", [](owner<finder> self) { return self.with(&finder::find).mismatch; },
        "The share of the strongest signal that plane waves do not explain. Above 0.1, doubt the "
        "bearings.");
    both.def("picked", forwarded(&finder::picked),
             "The azimuth of the source that pick chooses, or None if there is none.");
    both.def("spectrum", forwarded_array(&finder::spectrum),
             "The method's spectrum at each whole degree from -180 to 179, in dB under its "
             "highest.");
    def_method(both.twin, "process", &process, "x"_a,
               "Take in x of shape (sensors, n). State carries over to the next call.");
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What the filters with a desired signal share.

#include "classes.h"

namespace gr::ortho::bindings
{

/// For a kernel whose taps() has a filter for each input.
template <class Kernel>
void def_taps_and_weights(const classes& both)
{
    const auto taps = [](owner<Kernel> self) { return to_filters(self.with(&Kernel::taps)); };
    both.def("taps", taps, "The FIR taps, or a list of them if there are several inputs.");
    both.def(
        "weights",
        [taps](owner<Kernel> self) -> py::array {
            return py::module_::import("numpy").attr("hstack")(taps(self)).attr("conj")();
        },
        "w of estimate = w^H x, one input after another.");
}

template <class Kernel>
void def_set_taps(const classes& both)
{
    both.def(
        "set_taps",
        [](owner<Kernel> self, const array_like& taps) {
            const py::object flat = py::isinstance<py::list>(taps) && py::len(taps) > 0
                                        ? py::module_::import("numpy").attr("hstack")(taps)
                                        : py::object(taps);
            const auto given = vector_of<wide_t<typename Kernel::sample>>("taps", flat);
            self.with([&](Kernel& kernel) { kernel.set_taps(given); });
        },
        "taps"_a, "taps is in the form that taps() gives. set_adapt(False) holds them.");
}

template <class Kernel>
arrays error_and_estimate(owner<Kernel> self, const with_desired<typename Kernel::sample>& in)
{
    output<typename Kernel::sample> error(in.length());
    output<typename Kernel::sample> estimate(in.length());
    self.process(
        [&](Kernel& kernel) { kernel.process(in.rows(), error.data, estimate.data, in.length()); });
    return py::make_tuple(error.array, estimate.array);
}

} // namespace gr::ortho::bindings

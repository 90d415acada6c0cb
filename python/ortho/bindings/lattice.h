// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice.h>

#include "classes.h"

namespace gr::ortho::bindings
{

template <class S>
lattice_settings usual_lattice_settings()
{
    lattice_settings settings;
    if (std::is_same_v<S, sc16>) {
        settings.arithmetic = "cordic";
    }
    return settings;
}

template <class T>
void def_lattice(const classes& both)
{
    using lattice = kernel::lattice<T>;
    both.def(
        "arithmetic", [](owner<lattice> self) { return self.with(&lattice::settings).arithmetic; },
        "The arithmetic that it was made with.");
    both.def("saturations", forwarded(&lattice::saturations),
             "How many fixed-point results did not fit their word.");
    both.def("peaks", forwarded_array(&lattice::peaks),
             "With givens arithmetic, the largest value that each lattice block has stored.");
}

} // namespace gr::ortho::bindings

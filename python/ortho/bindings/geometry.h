// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/steering.h>

#include "arrays.h"

namespace gr::ortho::bindings
{

inline std::vector<std::array<double, 3>> positions_of(const py::object& array)
{
    const py::array given = numbers<double>("array", py::getattr(array, "positions", array));
    require(given.ndim() == 2 && given.shape(1) == 3, "the shape of the array's positions",
            shape_of(given), "(sensors, 3)");
    require_within("the number of sensors", given.shape(0), 2, max_sensors);
    return dense<double>(given).cast<std::vector<std::array<double, 3>>>();
}

/// The speed that is given, or else the array's, or else the usual one for T's samples.
template <class T>
double speed_of(const py::object& array, std::optional<double> given)
{
    const auto own = py::getattr(array, "speed", py::none()).cast<std::optional<double>>();
    return given.value_or(own.value_or(is_complex<T> ? speed_of_light : speed_of_sound));
}

} // namespace gr::ortho::bindings

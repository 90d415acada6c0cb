// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>
#include <gnuradio/ortho/kernel/constraints.h>

#include <array>
#include <optional>

namespace gr::ortho
{

inline constexpr double speed_of_light = 299792458;
inline constexpr double speed_of_sound = 343;

/// Degrees. +x is boresight and +z is up; azimuth grows clockwise seen from above, toward -y.
struct direction {
    double azimuth = 0;
    double elevation = 0;
};

/// An array and where it listens.
struct steering {
    std::vector<std::array<double, 3>> positions; ///< metres
    double frequency = 0;              ///< Hz at which complex samples are centred; 0 for real ones
    std::optional<double> sample_rate; ///< Hz. Unset means narrowband: no presteering, one tap.
    direction look;
    std::vector<direction> nulls;
    long derivatives = 0;           ///< the beam is flat in azimuth to this order: 0, 1 or 2
    long elevation_derivatives = 0; ///< the same in elevation
    long taps = 1;
    double speed = speed_of_light; ///< of the waves, m/s
};

/// Constraints that pass a wave from the look direction as it would be at the origin. With a
/// sample rate they are for presteered sensors, and delay it by (taps - 1) / 2, rounded down.
/// Throws std::invalid_argument, and names the directions, if the demands clash.
template <class T>
ORTHO_API constraint_set<T> steering_constraints(const steering& aim);

} // namespace gr::ortho

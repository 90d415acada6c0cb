// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>
#include <gnuradio/ortho/kernel/constraints.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <array>
#include <optional>

namespace gr::ortho
{

inline constexpr double speed_of_light = 299792458;
inline constexpr double speed_of_sound = 343;

/// An array and where it listens.
struct ORTHO_API steering {
    std::vector<std::array<double, 3>> positions; ///< metres
    double frequency = 0;
    std::optional<double> sample_rate;
    direction look;
    std::vector<direction> nulls;
    long derivatives = 0;
    long elevation_derivatives = 0;
    long taps = 1;
    double speed = speed_of_light;
    double pointing_tolerance = 4;

    setting_list describe()
    {
        return {
            setting("array", {},
                    "An ortho.Array, or a row of x, y and z in metres for each sensor."),
            setting("frequency", &frequency,
                    "The frequency at which complex samples are centred; 0 for real ones.")
                .in("Hz")
                .within(0, 1e15)
                .live(),
            setting("sample_rate", &sample_rate,
                    "With it the beam is wideband: each sensor is delayed toward the look "
                    "direction, and has several taps.")
                .in("Hz")
                .above(0, 1e15),
            setting("azimuth", &look.azimuth,
                    "Where the beam looks: 0 is +x, and it grows clockwise seen from above.")
                .in("degrees")
                .within(-720, 720)
                .live(),
            setting("elevation", &look.elevation, "How far above the horizon the beam looks.")
                .in("degrees")
                .within(-90, 90)
                .live(),
            setting("nulls", &nulls,
                    "Fixed nulls, as azimuths or (azimuth, elevation) pairs; jammers need none.")
                .in("degrees")
                .live(),
            setting("derivatives", &derivatives,
                    "The top of the beam is flat in azimuth to this order.")
                .within(0, 2)
                .live(),
            setting("elevation_derivatives", &elevation_derivatives,
                    "The top of the beam is flat in elevation to this order.")
                .within(0, 2)
                .live(),
            setting("taps", &taps,
                    "The taps of each sensor in a wideband beam; None is 32 for real samples and 8 "
                    "for complex ones.")
                .within(1, max_beam_taps),
            setting("speed", &speed,
                    "The speed of the waves; None is the array's, or else light's for complex "
                    "samples and sound's for real ones.")
                .in("m/s")
                .above(0, 1e15),
            setting("pointing_tolerance", &pointing_tolerance,
                    "A source this near the look direction is the wanted signal.")
                .in("degrees")
                .within(0, 45)
                .live(),
        };
    }
};

/// Constraints that pass a wave from the look direction as it would be at the origin. With a
/// sample rate they are for presteered sensors, and delay it by (taps - 1) / 2, rounded down.
/// Throws std::invalid_argument, and names the directions, if the demands clash.
template <class T>
ORTHO_API constraint_set<T> steering_constraints(const steering& aim);

} // namespace gr::ortho

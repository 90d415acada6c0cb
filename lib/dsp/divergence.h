// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What "diverged" means for every kernel. A filter has diverged when one of these holds:
//   1. An output is not finite, or is far above any sample that is let in: is_runaway().
//   2. Its weights have grown far beyond a known solution: max_weight_growth. Beamformers have one.
//   3. It once converged, and its error now stays far above the desired signal: error_watch.
// It then clears what it has learned, counts a restart, and carries on.

#include <gnuradio/ortho/kernel/sample.h>

#include <type_traits>

namespace gr::ortho
{

/// In single precision: 60 dB above the strongest good sample, and still short of overflow.
inline constexpr float runaway_power = 1e36F;

/// Where the square is taken in double precision, or not at all, an output only has to fit a float
/// port with room to spare.
inline constexpr float runaway_amplitude = 1e30F;
inline constexpr double wide_runaway_power = 1e60;

/// In power. Weights 100 dB above the quiescent ones are the solution of no real scene.
inline constexpr double max_weight_growth = 1e10;

/// For a real or complex output or tap, in either precision. NaN is a runaway.
template <class T>
bool is_runaway(T value)
{
    if constexpr (std::is_same_v<decltype(power_of(value)), float>) {
        return !(power_of(value) < runaway_power);
    } else {
        return !(power_of(value) < wide_runaway_power);
    }
}

} // namespace gr::ortho

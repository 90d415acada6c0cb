// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// One sample at a time between a port's type and double precision.

#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

/// Between these powers, squares and their sums neither vanish nor overflow in float.
inline constexpr float silent_power = 1e-30F;
inline constexpr float bad_power = 1e30F;

inline constexpr double sc16_full_scale = 32768;

/// A sample that is not finite, or absurdly large, is counted and taken as zero.
template <class T>
T clean_sample(T sample, std::uint64_t& bad_samples)
{
    if (power_of(sample) <= bad_power) {
        return sample;
    }
    ++bad_samples;
    return {};
}

template <class S>
wide_t<value_t<S>> read_sample(S sample, std::uint64_t& bad_samples)
{
    if constexpr (std::is_same_v<S, sc16>) {
        return {sample.re / sc16_full_scale, sample.im / sc16_full_scale};
    } else {
        return clean_sample(sample, bad_samples);
    }
}

inline std::int16_t nearest_short(double value)
{
    return static_cast<std::int16_t>(std::clamp(std::floor(value + 0.5), -32768.0, 32767.0));
}

/// Does nothing if the port is null.
template <class S>
void write_sample(S* port, std::size_t index, wide_t<value_t<S>> value,
                  double sc16_scale = sc16_full_scale)
{
    if (port == nullptr) {
        return;
    }
    if constexpr (std::is_same_v<S, sc16>) {
        port[index] = {nearest_short(value.real() * sc16_scale),
                       nearest_short(value.imag() * sc16_scale)};
    } else {
        port[index] = static_cast<S>(value);
    }
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The functions of a reference that a transmitter's faults add to it. They are orthonormal for a
// Gaussian reference, as OFDM nearly is: Laguerre's polynomials in |x|^2 for complex samples, and
// Hermite's for real ones. Plain powers would be nearly parallel, and differ widely in level.

#include "dsp/clean_sample.h"
#include "simd/planes.h"

namespace gr::ortho::cancel
{

/// The reference itself, and a term for each odd order. Complex samples also have the I/Q image,
/// and the two products of the third order that the amplifier makes of it.
template <class T>
constexpr std::size_t num_terms(std::size_t order)
{
    return (order + 1) / 2 + (is_complex<T> && order > 1 ? 3 : 0);
}

/// The power that a reference's terms are made for. New terms have to be learned anew, so it
/// changes only when the old ones would be far from orthogonal.
struct term_level {
    /// A fall may be a pause, so it must be deeper than a rise, and last for so many samples.
    static constexpr double rise = 4;
    static constexpr double fall = 1.0 / 30;
    static constexpr std::size_t longest_pause = 1 << 18;

    float power = silent_power;
    std::size_t pause = 0;

    /// Takes the mean power of n samples. Returns whether the level changed.
    bool follow(double found, std::size_t n)
    {
        pause = found > silent_power && found < fall * power ? pause + n : 0;
        if (found <= rise * power && pause <= longest_pause) {
            return false;
        }
        *this = {static_cast<float>(found)};
        return true;
    }
};

/// Fills rows 1 on from row 0, in [from, to). `power` is the reference's mean power.
template <class T>
void make_terms(const simd::split<T>* rows, std::size_t order, float power, std::size_t from,
                std::size_t to)
{
    constexpr float highest = 100; // no amplifier follows a polynomial 20 dB over its mean power
    const float inverse = 1 / power;
    for (std::size_t i = from; order > 1 && i < to; ++i) {
        const T x = rows[0][i];
        const float ratio = std::min(power_of(x) * inverse, 1e30F);
        const float u = std::min(ratio, highest);
        std::size_t row = 1;
        if constexpr (is_complex<T>) {
            const T third = x * ((u - 2) * 0.70710678F);
            rows[row++].set(i, std::conj(x));
            rows[row++].set(i, std::conj(third));
            rows[row++].set(i,
                            times(times(x, x) * (ratio > highest ? 0 : inverse), x) * 0.40824829F);
            rows[row++].set(i, third);
        } else {
            rows[row++].set(i, x * ((u - 3) * 0.40824829F));
        }
        if (order >= 5) {
            rows[row++].set(i, x * (is_complex<T> ? ((u - 6) * u + 6) * 0.28867513F
                                                  : ((u - 10) * u + 15) * 0.09128709F));
        }
        if (order >= 7) {
            rows[row].set(i, x * (is_complex<T> ? (((u - 12) * u + 36) * u - 24) / 12
                                                : (((u - 21) * u + 105) * u - 105) * 0.01408590F));
        }
    }
}

} // namespace gr::ortho::cancel

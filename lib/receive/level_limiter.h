// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "simd/planes.h"
#include "simd/primitives.h"

#include <algorithm>

namespace gr::ortho
{

/// Brings samples to about unit power before a spectral line is made of them. A burst still
/// outweighs the noise around it, but only so far that a click hides nothing.
class level_limiter
{
public:
    using row = simd::split<std::complex<float>>;

    /// Scales the rows alike. Returns whether their power rose as at the start of a signal.
    bool apply(const row* rows, std::size_t count, std::size_t n)
    {
        bool has_risen = false;
        for (std::size_t first = 0; first < n;) {
            const std::size_t length = n - first < piece + piece / 2 ? n - first : piece;
            double power = 0;
            for (const row* each = rows; each < rows + count; ++each) {
                power += d_simd.dot(*each + first, *each + first, length).real();
            }
            power /= static_cast<double>(length);
            double gain = 0;
            if (power > silent_power) {
                d_usual = std::clamp(d_usual > 0 ? d_usual : power, power / most, power * most);
                has_risen = has_risen || power > rise * d_usual;
                gain = 1 / std::sqrt(d_usual);
                d_usual += (power - d_usual) * following;
            }
            for (const row* each = rows; each < rows + count; ++each) {
                d_simd.scale(*each + first, static_cast<float>(gain), length);
            }
            first += length;
        }
        return has_risen;
    }

    void reset() { d_usual = 0; }

private:
    static constexpr std::size_t piece = 64;
    static constexpr double most = 4; // times the usual power, or its share
    static constexpr double rise = 2;
    static constexpr double following = 1.0 / 32;

    simd::primitives<std::complex<float>> d_simd = simd::primitives<std::complex<float>>::get();
    double d_usual = 0;
};

} // namespace gr::ortho

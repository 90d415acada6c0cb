// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// The phase of a tone that sweeps, in radians, at time t.
struct phase_curve {
    double phase = 0;
    double frequency = 0;
    double sweep = 0;

    double at(double t) const { return phase + t * (frequency + t * sweep / 2); }
    /// The same curve with its time counted from t.
    phase_curve from(double t) const { return {at(t), frequency + t * sweep, sweep}; }
    phase_curve operator*(double factor) const
    {
        return {phase * factor, frequency * factor, sweep * factor};
    }
};

/// A filter sampled at `phases` + 1 delays from 0 to 1 sample, each a row of `length` taps.
struct polyphase_taps {
    const float* taps;
    std::size_t length; ///< a multiple of front_loops::width
    std::size_t phases;
};

/// The receiver's vector loops. They may read and write to the end of the last vector.
struct front_loops {
    using sample = std::complex<float>;
    using row = simd::split<sample>;
    static constexpr std::size_t width = 8;

    /// out[i] = sum over j of taps[fraction of t][j] in[floor(t) + j], for t = start + i step.
    void (*resample)(row in, const polyphase_taps& filter, double start, double step, row out,
                     std::size_t n);
    /// out[i] = gain in[i] exp(j curve(i))
    void (*spin)(row in, const phase_curve& curve, float gain, row out, std::size_t n);
    /// out[b] = sum over i < block of in[b block + i] weights[i]. `block` is a multiple of `width`.
    void (*block_sums)(row in, row weights, std::size_t block, row out, std::size_t blocks);
    /// Multiplies the phase by 2^squarings. The size is squared, and again if `favours_corners`.
    void (*strip_modulation)(row x, int squarings, bool favours_corners, std::size_t n);
    /// The upper and lower edges of the band, at each symbol, from the samples on the symbols and
    /// those half a symbol later. It reads two items before each row and one after it.
    void (*band_edges)(row on, row between, row upper, row lower, std::size_t n);
    /// With a small roll-off the edges share only a narrow band, and the rest is noise to a line.
    /// Item i is filtered from items i to i + 2.
    void (*narrow_edge)(row edge, std::size_t n);
    /// upper conj(lower), and in place of `lower` that product weighted by the sine of the distance
    /// from the edge. It reads one item after each row.
    void (*edge_products)(row upper, row lower, std::size_t n);

    static front_loops get();
};

} // namespace gr::ortho

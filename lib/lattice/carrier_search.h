// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "lattice/alphabet.h"

#include <vector>

namespace gr::ortho
{

/// The largest carrier offset that is searched for, in radians a symbol.
inline constexpr double widest_carrier_offset = 0.52;

/// Finds the carrier of unknown symbols from the spectral line of their M-th power.
class carrier_search
{
public:
    struct carrier {
        double frequency;
        double phase;    ///< at the first symbol, but for a multiple of 2 pi / M
        double strength; ///< the line over the mean of the spectrum; on noise, exponential
    };

    explicit carrier_search(std::size_t longest);

    /// The symbols have about unit power. Offsets beyond pi / M look like smaller ones.
    carrier find(simd::split<bin> symbols, std::size_t count, const alphabet& points,
                 double widest);

private:
    std::vector<transform<bin>> d_transforms; // of growing size
    simd::planes<bin> d_spectrum;
};

/// out[i] = exp(j (phase + i frequency))
void fill_with_carrier(simd::split<bin> out, std::size_t count, double frequency, double phase);

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// Between the spectrum X of 2 `half` real samples and the spectrum Z of the same samples taken in
/// pairs as complex ones. With a = (1 - j exp(-j pi k / half)) / 2,
///   X(k) = a Z(k) + (1 - a) conj(Z(half - k)).
/// `half` is a multiple of simd::max_lanes, and both spectra have room for half + 1 bins.
struct paired_samples {
    using bin = std::complex<float>;

    void (*unpair)(const bin* z, simd::split<bin> a, simd::split<bin> x, std::size_t half);
    /// Gives 2 Z, so that the round trip is that of a real transform.
    void (*pair)(simd::split<bin> x, simd::split<bin> a, bin* z, std::size_t half);

    static paired_samples get();
};

} // namespace gr::ortho

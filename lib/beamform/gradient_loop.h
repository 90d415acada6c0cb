// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"
#include "simd/prefetcher.h"

namespace gr::ortho
{

/// The serial heart of LMS and NLMS, for each instant k:
///   y = quiescent + w^H x,   w <- w - gain conj(y) x,   w shrunk until |w|^2 <= bound.
template <class T>
struct gradient_loop {
    simd::split<T> weights; ///< w / scale: the shrinking waits for the next pass over them
    float scale;
    std::size_t size;
    simd::split<T> snapshots; ///< scratch for n + 4 of stride(), zero to begin with
    float bound;
    float ceiling;

    std::size_t stride() const { return simd::round_up(size, simd::max_lanes); }

    struct streams {
        simd::split<T> quiescent;
        const simd::split<T>* blocked;
        const float* gains;
        simd::split<T> out;
        simd::prefetcher& upcoming;
    };

    /// Returns how many outputs it made. It stops with scale = 0 if |w|^2 passes the ceiling.
    using runner = std::size_t (*)(gradient_loop& loop, const streams& io, std::size_t n);
    static runner current_runner();
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"
#include "simd/prefetcher.h"

namespace gr::ortho
{

/// The serial heart of LMS and NLMS, for each instant k:
///   y = quiescent + w^H x,   w <- w - gain conj(y) x,
/// with w shrunk to |w|^2 <= bound at every 16th instant.
///
/// The weights lag by one update, whose share of y is added as a scalar. That takes the sum across
/// lanes off the path from one output to the next.
template <class T>
struct gradient_loop {
    simd::split<T> weights; ///< w less conj(pending) times the last snapshot
    T pending;
    std::size_t size;
    simd::split<T> snapshots; ///< the last one, then scratch for n + 4; zero to begin with
    float bound;
    float ceiling;
    unsigned instant;
    bool diverged;

    std::size_t stride() const { return simd::round_up(size, simd::max_lanes); }

    struct streams {
        simd::split<T> quiescent;
        const simd::split<T>* blocked;
        const float* gains;
        simd::split<T> overlaps; ///< scratch for n + 1
        simd::split<T> out;
        simd::prefetcher& upcoming;
    };

    /// Returns how many outputs it made. It stops, diverged, if |w|^2 passes the ceiling.
    using runner = std::size_t (*)(gradient_loop& loop, const streams& io, std::size_t n);
    static runner current_runner();
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/shape.h"
#include "simd/planes.h"

#include <cstdint>

namespace gr::ortho
{

/// The lattice in its square-root-free a priori form with error feedback. In each cell
///   f' = f - kf b,    B <- lambda B + |b|^2 / alpha,    kf += conj(b) f' / (alpha B),
///   b' = b - kb f,    F <- lambda F + |f|^2 / alpha,    kb += conj(f) b' / (alpha F),
/// and alpha' = alpha + |b|^2 / (lambda B_old) is the inverse of the conversion factor.
/// Only the first column is serial. The rest is done afterwards, for all cells at once.
///
/// Each array has `width` lanes for each stage.
template <class T>
struct fast_cells {
    struct half {
        simd::split<T> error; ///< into the stage, with one more stage for the result
        simd::split<T> reflection;
        float* energy;
        float* inverse_energy;
    };

    std::size_t stages;
    std::size_t width;
    std::size_t channels;
    const lattice_shape::stage* shape;
    const std::size_t*
        run_ends; ///< where each run of stages ends; chains join only at a run's start
    const std::int32_t* sources; ///< lattice_shape::source()
    const float* is_desired;     ///< 1 in the desired signal's lane

    half forward;
    half backward;
    simd::split<T> scratch;
    float* alpha; ///< lambda alpha into each stage, and out of the last
    float* conversion;
    float forgetting = 1;
    float floor = 0;
    /// The reflections' update is deferred to the next instant. False while one is pending.
    bool is_settled = true;
    float last_floor = 0;
    T desired{};

    struct passes {
        /// Computes this instant's errors, and applies a pending update on the way. It takes the
        /// desired signal as zero, so as not to wait for a decision.
        void (*propagate)(const fast_cells& cells, const wide_t<T>* x);
        /// Only applies the pending update.
        void (*settle)(const fast_cells& cells);
    };
    static passes current_passes(std::size_t width);
};

} // namespace gr::ortho

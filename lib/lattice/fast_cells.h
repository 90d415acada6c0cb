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
    std::size_t stages;
    std::size_t width;
    std::size_t channels;
    const lattice_shape::stage* shape;
    const std::int32_t* sources; ///< lattice_shape::source()
    const float* is_desired;     ///< 1 in the desired signal's lane

    simd::split<T> forward;  ///< f into the stage, with one more stage for the result
    simd::split<T> backward; ///< b into the stage
    simd::split<T> forward_reflection;
    simd::split<T> backward_reflection;
    simd::split<T> desired_gain; ///< what a desired signal of 1 adds to the forward reflection
    simd::split<T> scratch;
    float* alpha; ///< one more stage, too
    float* forward_energy;
    float* backward_energy;
    float* inverse_backward_energy;
    float forgetting;
    float floor;

    struct passes {
        /// Both take the desired signal as zero, so that they need not wait for a decision.
        void (*propagate)(const fast_cells& cells, const wide_t<T>* x);
        void (*update)(const fast_cells& cells);
        void (*add_desired)(const fast_cells& cells, float re, float im);
    };
    static passes current_passes(std::size_t width);
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/drift_tracker.h"
#include "simd/planes.h"

namespace gr::ortho
{

/// Views of the echo canceller's two filters, for the loops that run both in one pass over the
/// input: a Kalman filter with a variance for each weight, and its shadow, a proportionate NLMS
/// filter. filter_pair.cc has the equations.
struct filter_pair {
    using spectrum = simd::split<std::complex<float>>;

    static constexpr std::size_t most_references = 8;

    std::size_t count; ///< of rows; a partition has one for each reference
    std::size_t references;
    std::size_t bins;
    const spectrum* inputs;              ///< X
    const spectrum* main;                ///< W
    const spectrum* shadow;              ///< V
    const simd::split<float>* variances; ///< P
    const spectrum* covariances;         ///< P below its diagonal, row by row, for each partition
    const spectrum* directions;          ///< G, from filter() to adapt()
    const float* step_shares;            ///< g, which add up to 1

    // filter() writes these four. adapt() takes the errors' spectra in the first two.
    spectrum main_signal;
    spectrum shadow_signal;
    float* estimate_variance; ///< U
    float* input_power;       ///< R

    float* noise_power;              ///< N
    float noise_memory;              ///< a
    float process_noise = 0;         ///< q
    float main_regularization = 0;   ///< epsilon
    float shadow_regularization = 0; ///< delta

    struct loops {
        void (*filter)(const filter_pair& pair);
        void (*adapt)(const filter_pair& pair);
        /// After adapt(). The frequencies are in radians a sample, and zero past the last bin.
        timing_error (*fit_timing)(const filter_pair& pair, spectrum estimate,
                                   const float* frequencies);
    };
    static loops get(std::size_t references);
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "dsp/transform.h"

#include <cmath>

namespace gr::ortho
{

/// Scales a Kalman filter's process noise to how much the path really moves.
///
/// With the right process noise, each move of the weights is uncorrelated with the one before.
/// With too little they lag, and move on the same way. With too much they chase the near end, and
/// turn back. Unlike the error's power, this does not take a steady near end for a moving path.
class motion_meter
{
public:
    /// Between observations: long beside the time for which the near end is predictable.
    static constexpr double interval_seconds = 0.5;

    motion_meter(std::size_t rows, std::size_t bins)
        : d_bins(bins), d_weights(rows, bins), d_moves(rows, bins), d_move(1, bins)
    {
    }

    double factor() const { return d_factor; }

    /// The weights must be constrained, or the constraint would pass for a turning back.
    void observe(const simd::planes<bin>& weights, const simd::planes<float>& variances)
    {
        double agreement = 0;
        double energy = 0;
        const auto move = d_move[0];
        for (std::size_t row = 0; row < d_weights.size(); ++row) {
            move.copy_from(weights[row], d_bins);
            d_simd.add_scaled(move, -1, d_weights[row], d_bins);
            const float* variance = variances[row].re;
            for (std::size_t i = 0; i < d_bins; ++i) {
                const float scale = 1 / std::sqrt(variance[i] + silent_power);
                move.re[i] *= scale;
                move.im[i] *= scale;
            }
            agreement += d_simd.dot(move, d_moves[row], d_bins).real();
            energy += d_simd.dot(move, move, d_bins).real();
            d_moves[row].copy_from(move, d_bins);
            d_weights[row].copy_from(weights[row], d_bins);
        }
        const double correlation = agreement / std::sqrt(energy * d_energy);
        d_energy = energy;
        if (++d_observations > 2 && std::isfinite(correlation)) {
            d_factor = std::clamp(d_factor * std::pow(10.0, decades * correlation), least_factor,
                                  most_factor);
        }
    }

    /// For weights that were moved by something else than learning.
    void interrupt() { d_observations = 0; }
    /// For a path that is known to have changed.
    void reset()
    {
        interrupt();
        d_factor = 1;
    }

private:
    static constexpr double decades = 2;         // by which a correlation of 1 raises the factor
    static constexpr double least_factor = 1e-4; // so that it can rise again within seconds
    static constexpr double most_factor = 20;    // double talk can pass for motion for a while

    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    std::size_t d_bins;
    simd::planes<bin> d_weights;
    simd::planes<bin> d_moves; // in standard deviations of each weight
    simd::planes<bin> d_move;
    double d_energy = 0; // of d_moves
    std::size_t d_observations = 0;
    double d_factor = 1;
};

} // namespace gr::ortho

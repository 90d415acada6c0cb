// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "dsp/divergence.h"
#include "mdf/tone_guard.h"
#include "simd/primitives.h"

namespace gr::ortho
{

/// Turns an error's spectrum into the gain of the paper's update, step e / (partitions lambda).
///
/// In the paper each bin's power is lambda = beta lambda + (1 - beta) |x|^2, from a start of 1.
/// Guarded, it starts as a plain mean, to suit any level. It is never taken below the mean power
/// in the delay line, so that an onset cannot make the step too large, and it is regularized.
template <class B>
class normalizer
{
public:
    /// `unit` is what the transform multiplies powers by.
    normalizer(std::size_t partitions, std::size_t bins, float unit, bool guarded)
        : d_unit(unit), d_partitions(partitions), d_bins(bins), d_guarded(guarded),
          d_lambda(1, bins), d_newest_power(1, bins), d_line_power(1, bins)
    {
        reset();
    }

    /// False if the delay line is silent, so that there is nothing to update.
    bool apply(simd::split<B> error, const simd::split<B>* inputs, double step,
               regularization limits)
    {
        float* in_line = d_line_power[0].re;
        d_simd.powers(d_newest_power[0].re, inputs, 1, d_bins);
        d_simd.powers(in_line, inputs, d_partitions, d_bins);
        float mean = 0;
        for (std::size_t i = 0; i < d_bins; ++i) {
            mean += in_line[i] / static_cast<float>(d_bins);
        }
        const bool has_input = mean > silent_power;
        if (has_input || !d_guarded) {
            update_lambda();
        }
        if (!has_input) {
            return false;
        }

        const float* lambda = d_lambda[0].re;
        const auto count = static_cast<float>(d_partitions);
        if (!d_guarded) {
            for (std::size_t i = 0; i < d_bins; ++i) {
                // A bin that stays empty has no gradient, and its lambda underflows.
                const bool is_empty = lambda[i] <= silent_power;
                error.set(i, is_empty
                                 ? B{}
                                 : error[i] * (static_cast<float>(step) / (count * lambda[i])));
            }
            return true;
        }
        const float least = limits.relative_floor * d_reals.peak(d_line_power[0], d_bins);
        const float added = empty_bin_floor * mean + count * d_unit * limits.noise_power;
        for (std::size_t i = 0; i < d_bins; ++i) {
            const float power = std::max({count * lambda[i], in_line[i], least}) + added;
            error.set(i, error[i] * (static_cast<float>(step) / power));
        }
        return true;
    }

    void reset()
    {
        std::fill_n(d_lambda[0].re, d_bins, d_guarded ? 0 : d_unit);
        d_averaged_blocks = d_guarded ? 0 : memory;
    }

private:
    static constexpr float memory = 10; // blocks, for a beta of 0.9
    // Of the mean power, for the bins that a tone leaves empty.
    static constexpr float empty_bin_floor = 1e-4F;

    void update_lambda()
    {
        d_averaged_blocks = std::min<float>(d_averaged_blocks + 1, memory);
        const float weight = 1 / d_averaged_blocks;
        const float* newest = d_newest_power[0].re;
        float* lambda = d_lambda[0].re;
        for (std::size_t i = 0; i < d_bins; ++i) {
            lambda[i] += (std::min(newest[i], runaway_power) - lambda[i]) * weight;
        }
    }

    simd::primitives<B> d_simd = simd::primitives<B>::get();
    simd::primitives<float> d_reals = simd::primitives<float>::get();
    float d_unit;
    std::size_t d_partitions;
    std::size_t d_bins;
    bool d_guarded;
    simd::planes<float> d_lambda;
    simd::planes<float> d_newest_power;
    simd::planes<float> d_line_power; // summed over the partitions
    float d_averaged_blocks = 0;
};

} // namespace gr::ortho

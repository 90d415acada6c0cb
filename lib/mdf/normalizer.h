// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "mdf/caution.h"
#include "simd/primitives.h"

namespace gr::ortho
{

/// Turns an error's spectrum into the gain of the paper's update, step e / (partitions lambda).
///
/// lambda is each bin's running power. It starts as a plain mean, to suit any level, and is never
/// taken below the mean power in the delay line, so that an onset cannot make the step too large.
template <class B>
class normalizer
{
public:
    /// `unit` is what the transform multiplies powers by.
    normalizer(std::size_t partitions, std::size_t bins, float unit)
        : d_unit(unit), d_partitions(partitions), d_bins(bins), d_powers(3, bins)
    {
    }

    /// False if the delay line is silent.
    bool apply(simd::split<B> error, const simd::split<B>* inputs, double step, step_limits limits)
    {
        float* running = d_powers[0].re;
        float* newest = d_powers[1].re;
        float* in_line = d_powers[2].re;
        d_simd.powers(newest, inputs, 1, d_bins);
        d_simd.powers(in_line, inputs, d_partitions, d_bins);
        float mean = 0;
        for (std::size_t i = 0; i < d_bins; ++i) {
            mean += in_line[i] / static_cast<float>(d_bins);
        }
        if (!(mean > silent_power)) {
            return false;
        }
        d_seen = std::min<float>(d_seen + 1, memory);
        const float least = limits.share * d_reals.peak(d_powers[2], d_bins);
        const float weight = 1 / d_seen;
        const auto count = static_cast<float>(d_partitions);
        const float added = floor * mean + count * d_unit * limits.noise;
        for (std::size_t i = 0; i < d_bins; ++i) {
            running[i] += (std::min(newest[i], 1e36F) - running[i]) * weight;
            const float power = std::max({count * running[i], in_line[i], least}) + added;
            error.set(i, error[i] * (static_cast<float>(step) / power));
        }
        return true;
    }

    void reset()
    {
        d_powers.clear();
        d_seen = 0;
    }

private:
    static constexpr float memory = 10;   // blocks: the paper's beta is 0.9
    static constexpr float floor = 1e-4F; // for bins that a tone leaves empty

    simd::primitives<B> d_simd = simd::primitives<B>::get();
    simd::primitives<float> d_reals = simd::primitives<float>::get();
    float d_unit;
    std::size_t d_partitions;
    std::size_t d_bins;
    simd::planes<float> d_powers;
    float d_seen = 0;
};

} // namespace gr::ortho

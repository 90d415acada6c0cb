// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/blind_beamformer.h>

#include "beamform/blind_memory.h"

namespace gr::ortho::blind
{

/// Compton's power inversion: the least output power with the weight of one antenna, the
/// reference, held at 1. Whatever is strong gets a null, and what is under the noise is left.
class power_inversion
{
public:
    explicit power_inversion(const shape& its_shape);

    void learn(const sample_rows& batch, const blind_settings& settings);
    void set_reference(std::size_t input);

    const weight_vector& weights() const { return d_bank.weights(); }
    blind_findings findings() const;
    std::vector<kernel::notice> notices() const;

private:
    void solve(const matrix& r, weight_vector& w);
    void free_taps(std::vector<bool>& is_free) const;
    void probe_more_taps(const sample_rows& batch);
    void meter(const matrix& r);

    shape d_shape;
    std::size_t d_reference = 0;
    bool d_notch = false;
    sample_covariance d_covariance;
    regression d_regression;
    std::vector<bool> d_is_free;
    memory_bank d_bank;
    std::size_t d_batches = 0;

    // The same problem with one more tap at each end, on a few of the batches.
    std::vector<simd::split<sample>> d_probe_rows;
    covariance<sample> d_probe_sum;
    matrix d_probe_mean;
    regression d_probe_regression;
    std::vector<bool> d_probe_is_free;
    weight_vector d_probe_weights;
    double d_gain_of_more_taps = 1;

    // Powers over a stretch of batches. The output's level is their geometric mean, which a few
    // leaks do not move.
    struct stretch {
        double reference = 0;
        double output = 0;
        double level_db = 0;
    };
    stretch d_summing;
    std::optional<stretch> d_metered;
    std::optional<stretch> d_quietest;
};

} // namespace gr::ortho::blind

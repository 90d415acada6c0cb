// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/blind_beamformer.h>

#include "beamform/blind_memory.h"
#include "beamform/blind_noise.h"

namespace gr::ortho::blind
{

/// Brennan's maximal-ratio combining: each weight is the antenna's channel over its noise power.
/// The channels are the principal eigenvector of the covariance once the noises are made equal.
class max_ratio
{
public:
    explicit max_ratio(const shape& its_shape);

    void learn(const sample_rows& batch, const blind_settings& settings);

    /// The signal comes out as strong as on the antenna where it is strongest.
    const weight_vector& weights() const { return d_weights; }
    blind_findings findings() const;
    std::vector<kernel::notice> notices() const;

private:
    double noise_power(const weight_vector& w) const;
    void solve(const matrix& r, weight_vector& w);
    void keep_gain_and_phase();

    shape d_shape;
    sample_covariance d_covariance;
    noise_estimator d_noise;
    memory_bank d_bank;
    weight_vector d_weights;
    weight_vector d_work;
};

} // namespace gr::ortho::blind

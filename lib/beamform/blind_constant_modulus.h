// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/blind_beamformer.h>

#include "beamform/blind_memory.h"
#include "beamform/blind_search.h"

namespace gr::ortho::blind
{

/// Finds a signal with a steady envelope by modulus_search, then follows it by fitting the beam to
/// its own limited output, y / |y|. The output has unit modulus.
class constant_modulus
{
public:
    explicit constant_modulus(const shape& its_shape);

    /// `batch` has a spare last row, for the limited output.
    void learn(const sample_rows& batch, const blind_settings& settings);

    const weight_vector& weights() const { return d_weights; }
    blind_findings findings() const;
    std::vector<kernel::notice> notices() const;

private:
    enum class stage {
        searching, ///< the last weights are held, which at first pass input 0
        tracking,
    };

    void track(const sample_rows& batch, const blind_settings& settings);
    void search(double jammer_margin);
    void search_soon();

    shape d_shape;
    stage d_stage = stage::searching;
    weight_vector d_weights;
    envelope_meter d_meter;
    sample_rows d_trial_output;
    sample_covariance d_covariance;
    regression d_regression;
    std::vector<bool> d_all;
    memory_bank d_bank;
    modulus_search d_search;
    weight_vector d_signature; // the mean of x conj(y / |y|) while it tracks
    double d_dispersion = noise_dispersion;
    std::size_t d_search_interval = 0; // in batches
    std::size_t d_until_search = 0;
    bool d_searched_in_vain = false;
};

} // namespace gr::ortho::blind

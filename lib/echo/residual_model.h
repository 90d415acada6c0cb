// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/envelope_match.h"
#include "echo/suppression_bands.h"

#include <array>

namespace gr::ortho
{

/// Predicts the echo that the linear filter leaves, as a weighted sum of its causes. The weights
/// are learned for each band from the error, mostly while the near end is silent.
class residual_model
{
public:
    residual_model(const time_base& time, const suppression_bands& bands);

    band_values predict(const suppression_frame& frame);
    /// After predict(). `talk` is the belief, from 0 to 1, that the error holds near-end talk.
    void learn(const band_values& error, const band_values& noise, double talk);
    /// The echo's power over the far end's.
    double echo_gain() const { return d_echo_sum / (d_far_sum + least_energy); }
    /// The whole echo, as the far end's power alone suggests it.
    const band_values& whole_echo() const { return d_whole_echo; }
    /// The far end's power over its recent peak.
    double loudness() const { return d_loudness; }

private:
    enum cause : std::size_t {
        misadjustment, ///< the filter's own uncertainty
        movement,      ///< a share of the echo, from a path or a clock that does not hold still
        uncancelled,   ///< the whole echo, while nothing is subtracted
        tail,          ///< reverberation that outlasts the taps
        distortion,    ///< the loudspeaker spreads the far end over all bands, the more when loud
        causes
    };

    static std::array<double, causes> first_weights();
    void follow_levels(const suppression_frame& frame);

    double d_step;
    double d_short_memory;
    double d_tail_memory;
    double d_peak_memory;
    double d_belief_memory;
    envelope_match d_match;
    std::array<band_values, causes> d_causes;
    std::array<band_values, causes> d_weights;
    band_values d_level;
    band_values d_whole_echo = d_level;
    double d_far_peak = 0;
    double d_loudness = 0;
    double d_far_sum = 0;
    double d_echo_sum = 0;
    double d_belief = 0; // that there is an echo where the filter is looking
    bool d_had_delay = false;
};

} // namespace gr::ortho

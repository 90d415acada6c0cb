// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/subband_loops.h"

#include <cmath>

namespace gr::ortho
{

/// Says how much each bin of a frame of speech should count in the covariance.
///
/// In a room the talker's reflections come from everywhere, and a beam that learns from the
/// talker uses them to cancel the direct path. But talkers seldom share a bin of one frame, so
/// the frames in which the wanted one is loudest can be left out.
class subband_mask
{
public:
    explicit subband_mask(std::size_t bins) : d_bins(bins), d_measures(2, bins) {}

    /// `look` has the steering vectors, `beam_power` the beam's power in this frame, `keep` the
    /// covariance's forgetting factor, and `frames` the discounted count of frames with this one.
    void weigh(const subband_frame& x, const wide_bins* look, const double* beam_power, double keep,
               double frames, double* gains)
    {
        double* fits = d_measures[0].re;
        double* powers = d_measures[1].re;
        d_loops.phase_fit(x, look, fits, powers);
        for (std::size_t k = 0; k < x.bins; ++k) {
            history& past = d_bins[k];
            past.mean_fit += (fits[k] - past.mean_fit) / frames;
            const double excess = fits[k] - past.mean_fit;
            past.deviation += (std::abs(excess) - past.deviation) / frames;
            const double score = excess / (past.deviation + least_deviation);
            const double mask =
                std::clamp((none_above - score) / (none_above - all_below), 0.0, 1.0);
            // What the beam already rejects is surely not the talker, and counts for more.
            double gain = mask / (beam_power[k] / powers[k] + least_passed);
            // One click must not outweigh all that was learned, or it would take long to forget.
            if (past.energy > 0) {
                gain = std::min(gain, max_growth * past.energy / powers[k]);
            }
            past.energy = keep * past.energy + gain * powers[k];
            gains[k] = gain;
        }
    }

    void reset() { std::fill(d_bins.begin(), d_bins.end(), history{}); }

private:
    // How well a frame's phases fit the look direction, in mean deviations over that bin's mean.
    // The best third of the frames is left out.
    static constexpr double all_below = 0.25;
    static constexpr double none_above = 0.75;
    static constexpr double least_deviation = 1e-6;
    static constexpr double least_passed = 0.05;
    static constexpr double max_growth = 4;

    struct history {
        double mean_fit = 0;
        double deviation = 0;
        double energy = 0;
    };

    subband_loops d_loops = subband_loops::get();
    std::vector<history> d_bins;
    simd::planes<double> d_measures;
};

} // namespace gr::ortho

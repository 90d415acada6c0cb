// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/suppression_bands.h"
#include "echo/suppression_constants.h"

namespace gr::ortho
{

/// Tells near-end talk by an error that stands far above the expected echo and noise in several
/// bands. A changed path does that too, but its error is coherent with the filter's estimate.
class near_end_detector
{
public:
    near_end_detector(const time_base& time, const suppression_bands& bands)
        : d_block_time(time.block_time()),
          d_coherence_memory(time.memory(suppression::coherence_seconds)),
          d_release(time.memory(suppression::release_seconds)),
          d_spurt_memory(time.memory(suppression::spurt_seconds)),
          d_weights((1 + (bands.frequencies() / suppression::speech_corner).square()).inverse()),
          d_error(bands.all(0))
    {
        d_weights /= d_weights.sum();
    }

    /// From 0 to 1. It rises at once, and falls over the length of a syllable.
    double talk() const { return d_talk; }

    void observe(const suppression_frame& frame, const band_values& error,
                 const band_values& expected)
    {
        using namespace suppression;
        d_error = d_coherence_memory * d_error + frame.error;
        d_echo = d_coherence_memory * d_echo + frame.echo;
        d_overlap = d_coherence_memory * d_overlap + frame.overlap;
        const double coherence =
            (error * d_overlap.square() / ((d_error + least_energy) * (d_echo + least_energy)))
                .sum() /
            (error.sum() + least_energy);
        const double breadth =
            (d_weights * error / (error + talk_excess * expected + least_energy)).sum();
        const double needed =
            least_breadth * (1 - spurt_relief * d_spurt) + coherent_breadth * coherence;
        const double now = 1 / (1 + std::exp((needed - breadth) / breadth_softness));
        d_talk = std::max(now, d_release * d_talk /
                                   (1 + d_block_time * coherent_release * coherence * coherence));
        d_spurt = d_talk + d_spurt_memory * (d_spurt - d_talk);
    }

private:
    double d_block_time;
    double d_coherence_memory;
    double d_release;
    double d_spurt_memory;
    band_values d_weights;
    band_values d_error; // these three are running sums
    band_values d_echo = d_error;
    band_values d_overlap = d_error;
    double d_talk = 0;
    double d_spurt = 0; // the recent mean of d_talk: one word makes the next more likely
};

} // namespace gr::ortho

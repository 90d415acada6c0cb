// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/time_base.h"

#include <optional>

namespace gr::ortho
{

/// Judges a frozen copy of the shadow filter against the main one, on samples that came after it.
///
/// The shadow's own error flatters it: a fast filter also cancels whatever is narrowband in the
/// near end, such as a vowel. That fit is gone within milliseconds, while a fit to the echo lasts.
class shadow_trial
{
public:
    explicit shadow_trial(const time_base& time)
        : d_time(time), d_gap(time.blocks(gap_seconds)),
          d_longest(d_gap + time.blocks(longest_seconds))
    {
    }

    bool is_running() const { return d_blocks.has_value(); }
    void start()
    {
        d_blocks = 0;
        d_microphone = d_main = d_candidate = 0;
    }
    void stop() { d_blocks.reset(); }

    /// Takes the energies of one block. The trial stops itself once it is won or lost.
    bool is_won(double microphone, double main, double candidate)
    {
        const std::size_t blocks = d_blocks.value_or(0) + 1;
        d_blocks = blocks;
        if (blocks <= d_gap) {
            return false;
        }
        d_microphone += microphone;
        d_main += main;
        d_candidate += candidate;
        const double lead = 10 * std::log10((d_main + 1e-60) / (d_candidate + 1e-60));
        const double evidence =
            (lead - least_lead) * static_cast<double>(blocks - d_gap) * d_time.block_time();
        if (!(evidence > losing_evidence && evidence < winning_evidence && blocks < d_longest)) {
            stop();
        }
        return evidence >= winning_evidence;
    }

    /// The share of the microphone that the candidate left.
    double residual() const { return std::min(1.0, d_candidate / (d_microphone + 1e-60)); }

private:
    static constexpr double gap_seconds = 0.016; // in which a fit to the near end still holds
    static constexpr double longest_seconds = 0.4;
    static constexpr double least_lead = 1; // dB; less is not worth a filter that is noisier
    // In dB times seconds, so a large lead wins soon, and a small one must outlast a syllable.
    static constexpr double winning_evidence = 0.2;
    static constexpr double losing_evidence = -0.02;

    time_base d_time;
    std::size_t d_gap;
    std::size_t d_longest;
    std::optional<std::size_t> d_blocks;
    double d_microphone = 0;
    double d_main = 0;
    double d_candidate = 0;
};

} // namespace gr::ortho

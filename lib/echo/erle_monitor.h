// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/time_base.h"

#include <array>

namespace gr::ortho
{

/// Follows the echo return loss enhancement (ERLE), and decides whether to subtract the estimate.
///
/// Subtracting helps if the microphone holds more than half of the estimate. Near-end talk makes
/// that share noisy, so the decision changes only on a statistically significant gain or loss.
class erle_monitor
{
public:
    /// Of one block, or summed over several.
    struct energies {
        double microphone = 0;
        double estimate = 0;
        double error = 0;

        void add(const energies& block, double memory)
        {
            microphone = memory * microphone + block.microphone;
            estimate = memory * estimate + block.estimate;
            error = memory * error + block.error;
        }
    };

    explicit erle_monitor(const time_base& time)
        : d_time(time), d_memories{time.memory(short_seconds), time.memory(medium_seconds),
                                   time.memory(long_seconds)}
    {
    }

    /// `delay_is_known` lowers the ERLE that it takes to begin subtracting.
    void observe(const energies& block, bool delay_is_known)
    {
        for (std::size_t window = 0; window < windows; ++window) {
            d_sums[window].add(block, d_memories[window]);
        }
        const energies& recent = d_sums[medium_window];
        const energies& lasting = d_sums[long_window];
        d_blocks += 1;
        d_has_echo = d_has_echo ||
                     (delay_is_known && recent.error < echo_error_with_delay * recent.microphone) ||
                     (lasting.error < echo_error * lasting.microphone &&
                      d_blocks > d_time.blocks(settling_seconds));
        // The shortest window with a significant result decides.
        for (std::size_t window = 0; d_has_echo && window < windows; ++window) {
            const energies& sum = d_sums[window];
            const double gain = sum.microphone - sum.error;
            const double count = d_time.block_time() / (1 - d_memories[window]) / coherence_seconds;
            const double variance = sum.estimate * std::min(sum.microphone, sum.error) / count;
            if (gain * gain > significance * variance) {
                d_subtracts = gain > 0;
                break;
            }
        }

        if (recent.estimate > 0 && d_blocks > d_time.blocks(medium_seconds)) {
            const double ratio = recent.error / recent.estimate;
            const double risen = d_residual_ratio * (1 + d_time.block_time() * residual_rise);
            d_residual_ratio = std::clamp(std::min(ratio, risen), least_residual, most_residual);
        }
    }

    bool subtracts() const { return d_subtracts; }
    /// The error's power over the echo's, as a recent minimum, which near-end talk does not lift.
    double residual_ratio() const { return d_residual_ratio; }

    /// Far more error than the echo explains, while there is an echo.
    bool detects_double_talk() const
    {
        const energies& now = d_sums[medium_window];
        const double usual = std::max(residual_peak_factor * d_residual_ratio, least_double_talk);
        return d_subtracts && now.error > usual * now.estimate &&
               now.estimate > active_echo * now.error &&
               now.estimate > active_echo * d_sums[long_window].estimate;
    }

    /// For an estimate that was just shown to fit.
    void accept_estimate()
    {
        d_sums = {};
        d_subtracts = d_has_echo = true;
    }
    void reset() { *this = erle_monitor(d_time); }

private:
    enum : std::size_t { short_window, medium_window, long_window, windows };
    static constexpr double short_seconds = 0.005; // to stop at once when the path changes
    static constexpr double medium_seconds = 0.06;
    static constexpr double long_seconds = 0.4; // to decide through double talk

    // An error below this share of the microphone shows an echo. A filter can fit unrelated speech
    // a little, so it takes more without a peak in the cross-correlation, and not right at first.
    static constexpr double echo_error_with_delay = 0.6;
    static constexpr double echo_error = 0.35;
    static constexpr double settling_seconds = 0.1;

    static constexpr double coherence_seconds = 0.005; // speech has one independent sample in this
    static constexpr double significance = 4;          // two standard deviations, squared

    static constexpr double residual_rise = 0.5;   // in a second (2 dB), which double talk outruns
    static constexpr double least_residual = 1e-9; // so that it can rise again
    static constexpr double most_residual = 0.3;   // until the filter has shown better

    static constexpr double residual_peak_factor = 30; // the residual's peaks over its minimum
    static constexpr double least_double_talk = 0.05;  // of the echo; less passes for noise
    static constexpr double active_echo = 0.01;        // 20 dB down, the far end has paused

    time_base d_time;
    std::array<double, windows> d_memories;
    std::array<energies, windows> d_sums{};
    double d_residual_ratio = most_residual;
    std::size_t d_blocks = 0;
    bool d_has_echo = false;
    bool d_subtracts = false;
};

} // namespace gr::ortho

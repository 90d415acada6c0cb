// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/pace.h"

#include <array>

namespace gr::ortho
{

/// Follows how well an echo estimate fits the microphone, and decides whether to subtract it.
///
/// Subtracting helps if the microphone holds more than half of the estimate. Near-end talk makes
/// that share noisy, so the verdict changes only on evidence that stands out from the noise.
class echo_judge
{
public:
    /// Of one block.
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

    explicit echo_judge(const pace& clock)
        : d_clock(clock), d_memories{clock.memory(0.005), clock.memory(0.06), clock.memory(0.4)}
    {
    }

    /// `echo_is_known` lowers the proof that it takes to begin subtracting.
    void observe(const energies& block, bool echo_is_known)
    {
        for (std::size_t span = 0; span < d_sums.size(); ++span) {
            d_sums[span].add(block, d_memories[span]);
        }
        const energies& slow = d_sums.back();
        d_blocks += 1;
        d_is_proven = d_is_proven ||
                      (echo_is_known && recent().error < 0.6 * recent().microphone) ||
                      (slow.error < 0.35 * slow.microphone && d_blocks > d_clock.blocks(0.1));
        for (std::size_t span = 0; d_is_proven && span < d_sums.size(); ++span) {
            const energies& sum = d_sums[span];
            const double gain = sum.microphone - sum.error;
            // Speech has few independent samples: about one in 5 ms.
            const double count = d_clock.block_time() / (1 - d_memories[span]) / 0.005;
            const double noise = sum.estimate * std::min(sum.microphone, sum.error) / count;
            if (gain * gain > 4 * noise) {
                d_subtracts = gain > 0;
                break;
            }
        }

        const energies& recent = d_sums[1];
        if (recent.estimate > 0 && d_blocks > d_clock.blocks(0.06)) {
            const double residue = recent.error / recent.estimate;
            const double rising = d_residue * (1 + d_clock.block_time() * 0.5);
            d_residue = std::clamp(std::min(residue, rising), 1e-9, 0.3);
        }
    }

    bool subtracts() const { return d_subtracts; }
    /// The least share of the echo that was lately left in the error.
    double residue() const { return d_residue; }
    const energies& recent() const { return d_sums[1]; }
    const energies& lasting() const { return d_sums[2]; }

    /// Far more error than the echo explains, while there is an echo.
    bool hears_double_talk() const
    {
        const energies& now = recent();
        const double usual = std::max(30 * d_residue, 0.05);
        return d_subtracts && now.error > usual * now.estimate && now.estimate > 0.01 * now.error &&
               now.estimate > 0.01 * lasting().estimate;
    }

    /// For an estimate that was just shown to fit.
    void trust()
    {
        d_sums = {};
        d_subtracts = d_is_proven = true;
    }
    void reset() { *this = echo_judge(d_clock); }

private:
    pace d_clock;
    std::array<double, 3> d_memories;
    std::array<energies, 3> d_sums{};
    double d_residue = 0.3;
    std::size_t d_blocks = 0;
    bool d_is_proven = false;
    bool d_subtracts = false;
};

} // namespace gr::ortho

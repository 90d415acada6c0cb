// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>

namespace gr::ortho
{

/// Compares a filter's error with its input and desired signal, a block at a time. It estimates the
/// noise, and finds the divergence that shows in the error long before anything overflows (the
/// third test in divergence.h).
class error_watch
{
public:
    struct energies {
        double input = 0;
        double desired = 0;
        double error = 0;
    };

    /// Error power over the desired signal's recent peak. With zero taps the ratio is at most 1,
    /// so a filter at 9 dB above that does much more harm than none.
    static constexpr double default_tolerance = 8;

    error_watch(std::size_t taps, std::size_t block_size)
        : d_taps(static_cast<double>(taps)), d_size(static_cast<double>(block_size)),
          d_weight(std::min(1.0, 2 * d_size / static_cast<double>(taps))),
          d_gain_forgetting(1 / (1 + d_size / gain_time)),
          d_peak_forgetting(1 / (1 + d_size / peak_time))
    {
    }

    /// An error above `tolerance` times the desired signal's recent peak is excessive.
    void observe(const energies& block, double tolerance = default_tolerance)
    {
        d_input_sum = d_gain_forgetting * d_input_sum + block.input;
        d_desired_sum = d_gain_forgetting * d_desired_sum + block.desired;
        d_input += (block.input / d_size - d_input) * d_weight;
        d_desired += (block.desired / d_size - d_desired) * d_weight;
        d_error += (std::min(max_energy, block.error) / d_size - d_error) * d_weight;
        d_peak = std::max(d_peak_forgetting * d_peak, d_desired);
        d_has_paused = d_has_paused || pause_depth() > 1;
        d_has_converged = d_has_converged || d_error < converged_error * d_desired;
        d_excess = block.error / d_size <= tolerance * d_peak ? d_excess / 2 : d_excess + d_size;
        // A click in the input spoils the error for the filter's length, but not the taps.
        d_has_excess_error =
            d_has_converged ? d_excess > d_taps + d_size : d_error > tolerance * d_peak;
    }

    /// The error power, referred to the input through the system's mean gain. A filter that
    /// normalizes by much less than this learns mostly noise. But misadjustment looks the same as
    /// noise, so outside pauses the result stays under `least_share` of the input power.
    double noise_level(double least_share = 0) const
    {
        // Loud stretches count most in the sums, so their ratio holds through pauses.
        const double level = std::min(d_error, d_desired) * d_input_sum / (d_desired_sum + tiny);
        return std::min(level, d_input * std::max(pause_depth() * pause_depth(), least_share));
    }

    double input_level() const { return d_input; }
    /// Whether the desired signal has ever fallen 9 dB below its recent peak, as speech does.
    bool has_paused() const { return d_has_paused; }

    /// If so, the taps should be cleared.
    bool has_excess_error() const { return d_has_excess_error; }
    /// If not, bad taps came from the noise before a signal, and are no sign of divergence.
    bool has_converged() const { return d_has_converged; }

    /// Call it after clearing the taps. The signals' levels are kept.
    void reset_error()
    {
        d_error = d_desired;
        d_excess = 0;
        d_has_converged = d_has_excess_error = false;
    }

private:
    // Time constants in samples. In 16 kHz speech the gain's spans sentences (8 s), and the peak's
    // bridges the gaps between words (1 s).
    static constexpr double gain_time = 1 << 17;
    static constexpr double peak_time = 1 << 14;
    static constexpr double converged_error = 0.05; // 13 dB of cancellation is not chance
    static constexpr double steady_ripple = 4;      // a steady signal's power may dip by 6 dB
    static constexpr double max_energy = 1e37;      // keeps an overflowed block out of the mean
    static constexpr double tiny = 1e-60;           // against 0 / 0

    /// 0 while the desired signal is steady, and growing as it falls below its recent peak.
    double pause_depth() const
    {
        return std::max(0.0, d_peak / (d_desired + tiny) / steady_ripple - 1);
    }

    double d_taps;
    double d_size;
    double d_weight;
    double d_gain_forgetting;
    double d_peak_forgetting;
    double d_input_sum = 0;
    double d_desired_sum = 0;
    double d_input = 0; // this and the next two are mean powers over half the filter's length
    double d_desired = 0;
    double d_error = 0;
    double d_peak = 0;   // the decaying peak of d_desired
    double d_excess = 0; // samples with excessive error; each good block halves the count
    bool d_has_paused = false;
    bool d_has_converged = false;
    bool d_has_excess_error = false;
};

} // namespace gr::ortho

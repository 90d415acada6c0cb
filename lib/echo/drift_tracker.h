// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/time_base.h"

#include <array>
#include <optional>

namespace gr::ortho
{

/// A measurement of how late the echo is against its estimate, in information form.
struct timing_error {
    double weighted_delay; ///< the delay in samples, times the information
    double information;    ///< the inverse of the delay's variance
};

/// Some sound systems make up for drift by dropping or repeating a sample now and then. This is
/// Page's cumulative sum test for such a slip, either way.
class slip_detector
{
public:
    /// The slip, 1 or -1, once it is certain.
    std::optional<double> observe(timing_error measured)
    {
        double slip = tested_slip;
        for (timing_error& run : d_runs) {
            run.weighted_delay += measured.weighted_delay;
            run.information += measured.information;
            const double log_odds = slip * (run.weighted_delay - slip * run.information / 2);
            if (log_odds > certain_log_odds) {
                d_runs = {};
                return std::copysign(1.0, slip);
            }
            run = log_odds > 0 ? run : timing_error{};
            slip = -slip;
        }
        return std::nullopt;
    }

private:
    static constexpr double tested_slip = 0.6; // as a whole sample reads, the phase being nonlinear
    static constexpr double certain_log_odds = 3;

    std::array<timing_error, 2> d_runs{}; // summed since the odds were last even
};

/// A Kalman filter for the echo's delay and the rate at which unequal clocks change it.
class drift_tracker
{
public:
    explicit drift_tracker(const time_base& time) : d_time(time) { reset(); }

    /// In samples a sample.
    double rate() const { return d_rate; }

    /// By how much to lengthen the delay for the next block.
    double step(timing_error measured)
    {
        const auto block = static_cast<double>(d_time.block_size);
        // The adaptive filter soon takes up a small lasting offset itself.
        const double fade = 1 - d_time.block_time() / 2;
        d_delay_variance =
            fade * d_delay_variance + block * (2 * d_covariance + block * d_rate_variance);
        d_covariance = fade * d_covariance + block * d_rate_variance;
        d_rate_variance += rate_wander * rate_wander * d_time.block_time();
        d_rate_variance = std::min(d_rate_variance, first_variance);

        if (const auto slip = d_slips.observe(measured)) {
            d_delay_variance += slip_variance;
            return *slip + coast();
        }
        const double innovation_ratio = 1 + measured.information * d_delay_variance;
        const double correction = d_delay_variance * measured.weighted_delay / innovation_ratio;
        d_rate = std::clamp(d_rate + d_covariance * measured.weighted_delay / innovation_ratio,
                            -most_rate, most_rate);
        d_rate_variance -= d_covariance * d_covariance * measured.information / innovation_ratio;
        d_rate_variance = std::max(d_rate_variance, 0.0);
        d_covariance /= innovation_ratio;
        d_delay_variance /= innovation_ratio;
        return std::clamp(correction, -most_correction, most_correction) + block * d_rate;
    }

    /// The same, while there is no measurement.
    double coast() const { return static_cast<double>(d_time.block_size) * d_rate; }

    void reset()
    {
        d_rate = d_delay_variance = d_covariance = 0;
        d_rate_variance = first_variance;
        d_slips = {};
    }

private:
    // Sound cards' crystals differ by some 100 ppm, and change slowly with temperature.
    static constexpr double first_variance = 2e-4 * 2e-4;
    static constexpr double rate_wander = 4e-7; // its standard deviation after a second
    static constexpr double most_rate = 1e-3;
    static constexpr double most_correction = 0.1; // samples a block, to bound an outlier's effect
    static constexpr double slip_variance = 0.01;  // in case it was not a whole sample

    time_base d_time;
    slip_detector d_slips;
    double d_rate = 0;
    double d_delay_variance = 0;
    double d_covariance = 0;
    double d_rate_variance = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/pace.h"

#include <utility>

namespace gr::ortho
{

/// How an error lines up with the slope of the echo estimate.
struct timing_evidence {
    double lateness;    ///< of the echo, in samples, times the information
    double information; ///< the inverse of that figure's variance
};

/// A Kalman filter for the echo's delay and the rate at which unequal clocks change it.
class drift_tracker
{
public:
    explicit drift_tracker(const pace& clock) : d_clock(clock) { reset(); }

    /// In samples a sample.
    double rate() const { return d_rate; }

    /// By how much to lengthen the delay for the next block.
    double step(timing_evidence seen)
    {
        const auto block = static_cast<double>(d_clock.block_size);
        // The adaptive filter soon takes up a small lasting offset itself.
        const double fade = 1 - d_clock.block_time() / 2;
        d_delay_variance =
            fade * d_delay_variance + block * (2 * d_covariance + block * d_rate_variance);
        d_covariance = fade * d_covariance + block * d_rate_variance;
        d_rate_variance += std::pow(2e-06, 2) * d_clock.block_time();
        d_rate_variance = std::min(d_rate_variance, first_variance());

        const double spread = 1 + seen.information * d_delay_variance;
        const double correction = d_delay_variance * seen.lateness / spread;
        d_rate = std::clamp(d_rate + d_covariance * seen.lateness / spread, -1e-3, 1e-3);
        d_rate_variance -= d_covariance * d_covariance * seen.information / spread;
        d_rate_variance = std::max(d_rate_variance, 0.0);
        d_covariance /= spread;
        d_delay_variance /= spread;
        return std::clamp(correction, -0.1, 0.1) + block * d_rate;
    }

    /// While there is no evidence.
    double coast() const { return static_cast<double>(d_clock.block_size) * d_rate; }

    void reset()
    {
        d_rate = d_delay_variance = d_covariance = 0;
        d_rate_variance = first_variance();
    }

private:
    static double first_variance() { return std::pow(0.0002, 2); }

    pace d_clock;
    double d_rate = 0;
    double d_delay_variance = 0;
    double d_covariance = 0;
    double d_rate_variance = 0;
};

} // namespace gr::ortho

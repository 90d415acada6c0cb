// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>

namespace gr::ortho
{

/// Compares a filter's error with its input and desired signal, a block at a time.
class error_watch
{
public:
    struct energies {
        double input = 0;
        double desired = 0;
        double error = 0;
    };

    error_watch(std::size_t taps, std::size_t block_size)
        : d_size(static_cast<double>(block_size)),
          d_weight(std::min(1.0, 2 * d_size / static_cast<double>(taps))),
          d_gain_memory(1 / (1 + d_size / (1 << 17))), d_peak_memory(1 / (1 + d_size / (1 << 14)))
    {
    }

    void observe(const energies& block)
    {
        d_input_sum = d_gain_memory * d_input_sum + block.input;
        d_desired_sum = d_gain_memory * d_desired_sum + block.desired;
        d_desired += (block.desired / d_size - d_desired) * d_weight;
        d_error += (std::min(1e37, block.error) / d_size - d_error) * d_weight;
        d_peak = std::max(d_peak_memory * d_peak, d_desired);
        d_has_worked = d_has_worked || d_error < 0.05 * d_desired;
    }

    /// The input power whose share of the desired signal would equal the error. A filter that
    /// normalizes by much less than this learns mostly noise.
    double noise_level() const
    {
        // Loud stretches count most in the sums, so their ratio holds through pauses.
        return std::min(d_error, d_desired) * d_input_sum / (d_desired_sum + 1e-60);
    }

    bool exceeds(double times_desired) const { return d_error > times_desired * d_peak; }
    /// If not, bad taps came from the noise before a signal, and are no sign of divergence.
    bool has_worked() const { return d_has_worked; }

    /// For a filter whose taps were cleared.
    void forgive()
    {
        d_error = d_desired;
        d_has_worked = false;
    }

private:
    double d_size;
    double d_weight;
    double d_gain_memory;
    double d_peak_memory;
    double d_input_sum = 0;
    double d_desired_sum = 0;
    double d_desired = 0; // powers, over half the filter's length
    double d_error = 0;
    double d_peak = 0; // of the desired signal's
    bool d_has_worked = false;
};

} // namespace gr::ortho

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
        : d_taps(static_cast<double>(taps)), d_size(static_cast<double>(block_size)),
          d_weight(std::min(1.0, 2 * d_size / static_cast<double>(taps))),
          d_gain_memory(1 / (1 + d_size / (1 << 17))), d_peak_memory(1 / (1 + d_size / (1 << 14)))
    {
    }

    /// An error of `tolerance` times the desired signal's recent peak is too much.
    void observe(const energies& block, double tolerance = 8)
    {
        d_input_sum = d_gain_memory * d_input_sum + block.input;
        d_desired_sum = d_gain_memory * d_desired_sum + block.desired;
        d_input += (block.input / d_size - d_input) * d_weight;
        d_desired += (block.desired / d_size - d_desired) * d_weight;
        d_error += (std::min(1e37, block.error) / d_size - d_error) * d_weight;
        d_peak = std::max(d_peak_memory * d_peak, d_desired);
        d_has_paused = d_has_paused || sunk() > 1;
        d_has_worked = d_has_worked || d_error < 0.05 * d_desired;
        d_excess = block.error / d_size <= tolerance * d_peak ? d_excess / 2 : d_excess + d_size;
        // A click in the input spoils the error for the filter's length, but not the taps.
        d_has_failed = d_has_worked ? d_excess > d_taps + d_size : d_error > tolerance * d_peak;
    }

    /// The input power whose share of the desired signal would equal the error. A filter that
    /// normalizes by much less than this learns mostly noise. But error that is not yet learned
    /// looks the same, so this stays under `least_share` of the input unless the desired signal
    /// has sunk, as in a pause.
    double noise_level(double least_share = 0) const
    {
        // Loud stretches count most in the sums, so their ratio holds through pauses.
        const double level = std::min(d_error, d_desired) * d_input_sum / (d_desired_sum + 1e-60);
        return std::min(level, d_input * std::max(sunk() * sunk(), least_share));
    }

    double input_level() const { return d_input; }
    bool has_paused() const { return d_has_paused; }

    bool has_failed() const { return d_has_failed; }
    /// If not, bad taps came from the noise before a signal, and are no sign of divergence.
    bool has_worked() const { return d_has_worked; }

    /// For a filter whose taps were cleared.
    void forgive()
    {
        d_error = d_desired;
        d_excess = 0;
        d_has_worked = d_has_failed = false;
    }

private:
    double sunk() const { return std::max(0.0, d_peak / (d_desired + 1e-60) / 4 - 1); }

    double d_taps;
    double d_size;
    double d_weight;
    double d_gain_memory;
    double d_peak_memory;
    double d_input_sum = 0;
    double d_desired_sum = 0;
    double d_input = 0; // powers, over half the filter's length
    double d_desired = 0;
    double d_error = 0;
    double d_peak = 0;   // of the desired signal's
    double d_excess = 0; // samples of too much error
    bool d_has_paused = false;
    bool d_has_worked = false;
    bool d_has_failed = false;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/input_guard.h"

#include <algorithm>
#include <vector>

namespace gr::ortho
{

/// Finds sensors that deliver nothing, or 50 dB less than the others, for a whole window.
/// An LCMV filter would otherwise meet its constraints on such a sensor and cancel the rest.
class sensor_monitor
{
public:
    explicit sensor_monitor(std::size_t sensors) : d_energies(sensors), d_sorted(sensors) {}

    /// Chunks end where windows do, so that a verdict falls on the same sample for any buffering.
    std::size_t until_verdict() const { return window - d_seen; }

    void observe(const std::vector<double>& energies, std::size_t sounding, std::size_t n)
    {
        for (std::size_t m = 0; m < energies.size(); ++m) {
            d_energies[m] += energies[m];
        }
        d_sounding += sounding;
        d_seen += n;
        if (d_seen == window) {
            if (d_sounding >= window / 4) {
                find_dead();
            }
            start_window();
        }
    }

    input_set dead() const { return d_dead; }

    void reset()
    {
        d_dead.reset();
        start_window();
    }

private:
    static constexpr std::size_t window = 4096;
    // Reviving takes 10 dB more than dying, so that a borderline sensor does not flap.
    static constexpr double dead_below = 1e-5;
    static constexpr double alive_above = 1e-4;

    void find_dead()
    {
        std::copy(d_energies.begin(), d_energies.end(), d_sorted.begin());
        std::sort(d_sorted.begin(), d_sorted.end());
        const auto nonzero = std::upper_bound(d_sorted.begin(), d_sorted.end() - 1, 0.0);
        const double median = nonzero[(d_sorted.end() - nonzero) / 2];
        for (std::size_t m = 0; m < d_energies.size(); ++m) {
            d_dead[m] = d_energies[m] < (d_dead[m] ? alive_above : dead_below) * median;
        }
    }

    void start_window()
    {
        std::fill(d_energies.begin(), d_energies.end(), 0);
        d_seen = d_sounding = 0;
    }

    std::vector<double> d_energies;
    std::vector<double> d_sorted;
    std::size_t d_seen = 0;
    std::size_t d_sounding = 0;
    input_set d_dead;
};

} // namespace gr::ortho

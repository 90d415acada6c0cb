// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

/// The running correlation of two signals' amplitudes, which shows an echo that no filter can fit.
class envelope_match
{
public:
    explicit envelope_match(double memory) : d_memory(memory) {}

    void observe(double energy_a, double energy_b)
    {
        d_count = d_memory * d_count + 1;
        const double a = std::sqrt(std::max(energy_a, 0.0)) - d_mean_a;
        const double b = std::sqrt(std::max(energy_b, 0.0)) - d_mean_b;
        const double weight = 1 - 1 / d_count;
        d_mean_a += a / d_count;
        d_mean_b += b / d_count;
        d_aa = d_memory * d_aa + weight * a * a;
        d_bb = d_memory * d_bb + weight * b * b;
        d_ab = d_memory * d_ab + weight * a * b;
    }

    double correlation() const { return d_aa * d_bb > 0 ? d_ab / std::sqrt(d_aa * d_bb) : 0; }

private:
    double d_memory;
    double d_count = 0;
    double d_mean_a = 0;
    double d_mean_b = 0;
    double d_aa = 0;
    double d_bb = 0;
    double d_ab = 0;
};

} // namespace gr::ortho

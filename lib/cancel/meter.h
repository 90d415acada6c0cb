// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::ortho::cancel
{

/// Received energy over the energy that was left, in the last one to two windows. A fading sum
/// would show the uncancelled start for ten of its time constants.
class cancellation_meter
{
public:
    void add(double heard, double left, std::size_t n)
    {
        if (!(heard > 0)) {
            return;
        }
        if (d_filling.length >= window) {
            d_full = d_filling;
            d_filling = {};
        }
        d_filling = {d_filling.heard + heard, d_filling.left + left, d_filling.length + n};
    }

    double ratio() const
    {
        return (d_full.heard + d_filling.heard + 1e-60) / (d_full.left + d_filling.left + 1e-60);
    }

private:
    static constexpr std::size_t window = 4096;

    struct energies {
        double heard = 0;
        double left = 0;
        std::size_t length = 0;
    };

    energies d_full;
    energies d_filling;
};

} // namespace gr::ortho::cancel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::ortho
{

/// What keeps the normalized steps of weak bins from growing too large.
struct regularization {
    float relative_floor; ///< no bin's power is taken below this share of the strongest one's
    float noise_power;    ///< of a white input that is added to the real one
};

/// Chooses regularization::relative_floor.
///
/// The gradient constraint mixes the bins, so a step of its own for each can diverge on tones. One
/// step for all, which a floor of 1 gives, cannot. So the floor rises quickly on signs of
/// divergence, and decays slowly without them. The constants were found by trial.
class tone_guard
{
public:
    float relative_floor() const { return d_floor; }

    /// The energies of a block's desired signal, and of its error before and after the update.
    void observe(double desired, double a_priori, double a_posteriori)
    {
        d_desired_peak = std::max(d_desired_peak * decay, desired);
        const double growth = (a_posteriori - a_priori) / (a_posteriori + a_priori + 1e-60);
        d_mean_growth += (growth - d_mean_growth) / growth_blocks;
        d_mean_error += (a_priori - d_mean_error) / error_blocks;
        d_least_error =
            d_least_error > 0 ? std::min(least_error_rise * d_least_error, d_mean_error) : a_priori;
        // On a resonant input single updates raise their block's error too, but the mean falls.
        const bool is_rising =
            a_posteriori > a_priori && d_mean_error > rising_error * d_least_error;
        const bool is_diverging =
            d_mean_growth > 0 || is_rising || a_priori > excess_error * d_desired_peak;
        d_floor = is_diverging ? std::clamp(attack * d_floor, first_floor, 1.0F) : d_floor * decay;
    }

private:
    static constexpr float first_floor = 1e-3F;
    static constexpr float attack = 10;   // in a block: four of them even the steps out
    static constexpr float decay = 0.95F; // in a block
    static constexpr double growth_blocks = 4;
    static constexpr double error_blocks = 8;
    static constexpr double least_error_rise = 1.01; // in a block, so that an old minimum expires
    static constexpr double rising_error = 3;        // beyond the mean error's own scatter
    static constexpr double excess_error = 2;        // clearly worse than no filter

    float d_floor = 0;
    double d_desired_peak = 0;
    double d_mean_growth = -0.5; // of a block's error through its own update, from -1 to 1
    double d_mean_error = 0;
    double d_least_error = 0; // the recent minimum of d_mean_error
};

} // namespace gr::ortho

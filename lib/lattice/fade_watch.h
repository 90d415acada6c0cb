// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace gr::ortho
{

/// Tells when the signal has suddenly gone, so that an equalizer keeps its taps for its return.
/// Meanwhile the input is tried at its old level, in case the signal is only weaker.
class fade_watch
{
public:
    bool is_faded() const { return d_left > 0; }
    /// The gain that makes up for the present fade.
    double trial_gain() const { return d_trial_gain; }
    /// The gain that made up for earlier ones, in which the signal stayed.
    double kept_gain() const { return d_kept_gain; }

    /// Takes a symbol's input power and its squared distance from its decision. Decisions on noise
    /// are further off than `tolerable_error`.
    void add(double power, double error, double tolerable_error, bool is_known)
    {
        d_error += (error - d_error) * (1.0 / 16);
        if (is_faded()) {
            wait(power, tolerable_error, is_known);
            return;
        }
        d_power += (power - d_power) * (1.0 / quick);
        // Without an input the feedback alone may give clear symbols, but never as clear ones.
        if (d_power < deep * d_level && !is_known &&
            d_error > std::min(0.5 * tolerable_error, error_rise * d_usual_error)) {
            d_left = longest_wait;
            d_error = 2 * tolerable_error;
        } else {
            d_level += (power - d_level) * (1.0 / 128);
            d_usual_error += (error - d_usual_error) * (1.0 / 256);
        }
    }
    void reset() { *this = {}; }

private:
    /// 7 dB down over 8 symbols, which data seldom are, and never with larger errors as well.
    static constexpr double deep = 0.2;
    static constexpr std::size_t quick = 8;
    static constexpr double error_rise = 3;
    /// A signal that falls by more than 80 dB is not looked for.
    static constexpr double deepest = 1e-8;
    /// In symbols. After this long the channel has probably changed anyway.
    static constexpr std::size_t longest_wait = 16384;
    /// In symbols, for the delay lines and the carrier loop once the power is back.
    static constexpr std::size_t settling = 48;

    void wait(double power, double tolerable_error, bool is_known)
    {
        // The power from before the fade must not linger in the trial gain.
        d_power +=
            (power - d_power) / static_cast<double>(std::min(longest_wait + 1 - d_left, quick));
        const bool is_back = d_power > 0.5 * d_level;
        d_left = is_known ? 0 : std::min(d_left, is_back ? settling : d_left) - 1;
        const bool is_on_trial = d_left > settling && d_power > deepest * d_level;
        d_trial_gain = is_on_trial ? std::sqrt(d_level / d_power) : 1;
        if (is_on_trial && d_error < 0.5 * tolerable_error) {
            d_kept_gain *= d_trial_gain;
            d_trial_gain = 1;
            d_left = 0;
        }
        if (d_left == 0) {
            d_level = d_power;
        }
    }

    double d_level = 0; // the input's power before the fade
    double d_power = 0;
    double d_error = 0;
    double d_usual_error = 0;
    std::size_t d_left = 0; // symbols until it stops waiting
    double d_trial_gain = 1;
    double d_kept_gain = 1;
};

} // namespace gr::ortho

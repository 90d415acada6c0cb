// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/running_mean.h"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::ortho
{

/// Tells when the signal has suddenly faded or been swamped, so that an equalizer keeps its taps
/// for its return. Meanwhile the input is tried at its old level, in case only its gain changed.
class level_watch
{
public:
    /// Whether the taps are to be kept. That lasts a little longer than is_upset().
    bool is_waiting() const { return d_event != event::none; }
    bool is_upset() const { return is_waiting() && d_back == 0; }
    /// The gain that makes up for the present change.
    double trial_gain() const { return d_trial_gain; }
    /// The gain that made up for earlier ones, in which the signal stayed.
    double kept_gain() const { return d_kept_gain; }

    /// Takes a symbol's input power and its squared distance from its decision. Unless it is
    /// waiting, both may be means of `count` symbols. Decisions on noise are further off than
    /// `tolerable_error`. It does not wait while there is a better guide than decisions.
    void add(double power, double error, double tolerable_error, bool is_guided, double count = 1)
    {
        d_error += (error - d_error) * weight_of(count, 16);
        if (is_waiting()) {
            wait(power, tolerable_error, is_guided);
            return;
        }
        d_seen += count;
        const auto weight = [&](double memory) {
            return d_seen < memory ? count / d_seen : weight_of(count, memory);
        };
        d_power += (power - d_power) * weight(quick);
        // Without an input the feedback alone may give clear symbols, but never as clear ones.
        const bool has_risen = d_error > error_rise * d_usual_error;
        const bool has_faded =
            d_power < deep * d_level && (has_risen || d_error > 0.5 * tolerable_error);
        if (!is_guided && (has_faded || (has_risen && d_power > high * d_level))) {
            d_event = has_faded ? event::fade : event::surge;
            d_waited = d_back = 0;
            d_error = 2 * tolerable_error;
        } else {
            d_level += (power - d_level) * weight(128);
            d_usual_error += (error - d_usual_error) * weight(256);
        }
    }
    void reset() { *this = {}; }

private:
    enum class event : std::uint8_t { none, fade, surge };

    /// 7 dB down or 5 dB up over 8 symbols, which data seldom are, and never with larger errors as
    /// well. An interferer that adds less leaves decisions that can still teach the taps to null
    /// it.
    static constexpr double deep = 0.2;
    static constexpr double high = 3;
    static constexpr int quick = 8;
    static constexpr double error_rise = 3;
    /// A signal that falls by more than 80 dB is not looked for.
    static constexpr double deepest = 1e-8;
    /// In symbols. After this long the channel has probably changed anyway.
    static constexpr int longest_wait = 16384;
    /// In symbols, for the delay lines and the carrier loop once the level is back.
    static constexpr int settling = 48;

    void wait(double power, double tolerable_error, bool is_guided)
    {
        d_waited = std::min(d_waited + 1, longest_wait);
        // The power from before the change must not linger in the trial gain.
        d_power += (power - d_power) / std::min(d_waited, quick);
        const bool is_back = d_event == event::fade ? 2 * d_power > d_level : d_power < 2 * d_level;
        d_back = is_back ? d_back + 1 : 0;
        const bool is_on_trial = !is_back && d_power > deepest * d_level;
        d_trial_gain = is_on_trial ? std::sqrt(d_level / d_power) : 1;
        const bool has_stayed =
            is_on_trial && (d_error < 0.5 * tolerable_error || d_waited == longest_wait);
        if (has_stayed || is_guided || d_back == settling) {
            d_kept_gain *= has_stayed ? d_trial_gain : 1;
            d_trial_gain = 1;
            d_level = is_back ? d_level : d_power;
            d_event = event::none;
        }
    }

    event d_event = event::none;
    double d_seen = 0;  // symbols
    double d_level = 0; // the input's power before the change
    double d_power = 0;
    double d_error = 0;
    double d_usual_error = 0;
    int d_waited = 0; // symbols
    int d_back = 0;   // the last symbols, at the old level
    double d_trial_gain = 1;
    double d_kept_gain = 1;
};

} // namespace gr::ortho

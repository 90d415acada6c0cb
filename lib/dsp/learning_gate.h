// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::ortho
{

/// Says, instant by instant, whether a filter may adapt.
///
/// It may not while its delay lines hold a bad sample. Nor may it around a dropout: a real system
/// rings on after its input stops, so if input and desired signal stop at once, samples are
/// missing.
class learning_gate
{
public:
    struct instant {
        bool input_is_bad;
        bool desired_is_bad;
        bool input_is_silent;
        bool desired_is_silent;
    };

    /// `span` is the length of the delay lines. A common silence of more than `longest_pause`
    /// instants is a dropout; coarse samples can be zero by chance for a shorter one.
    learning_gate(std::size_t span, std::size_t longest_pause)
        : d_span(span), d_longest_pause(longest_pause)
    {
    }

    bool admits(instant now)
    {
        const bool silent = now.input_is_silent && now.desired_is_silent;
        d_common_silence =
            silent && (d_input_was_active || d_common_silence > 0) ? d_common_silence + 1 : 0;
        d_input_was_active = !now.input_is_silent;
        if (now.input_is_bad || d_common_silence > d_longest_pause) {
            d_holdoff = d_span;
        }
        const bool open = is_idle() && !now.desired_is_bad;
        d_holdoff -= d_holdoff > 0 ? 1 : 0;
        return open;
    }

    /// While this is true, a caller with a run of good instants in which the desired signal is
    /// never silent may pass only the last of them to admits().
    bool is_idle() const { return d_common_silence == 0 && d_holdoff == 0; }

    void reset() { *this = {d_span, d_longest_pause}; }

private:
    std::size_t d_span;
    std::size_t d_longest_pause;
    std::size_t d_holdoff = 0; // instants until the delay lines are clean again
    std::size_t d_common_silence =
        0; // consecutive instants for which both signals have been silent
    bool d_input_was_active = false;
};

} // namespace gr::ortho

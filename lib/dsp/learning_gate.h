// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::ortho
{

/// Says, instant by instant, whether a filter's delay lines explain its desired signal.
///
/// They do not while they hold a bad sample. Nor around a cut: a real system rings on after its
/// input stops, so if input and desired signal stop at once, samples are missing.
class learning_gate
{
public:
    struct instant {
        bool input_is_bad;
        bool desired_is_bad;
        bool input_is_silent;
        bool desired_is_silent;
    };

    /// `span` is the length of the delay lines. A stop is a cut if it outlasts `longest_pause`.
    learning_gate(std::size_t span, std::size_t longest_pause)
        : d_span(span), d_longest_pause(longest_pause)
    {
    }

    bool admits(instant now)
    {
        const bool silent = now.input_is_silent && now.desired_is_silent;
        d_stopped = silent && (d_was_sounding || d_stopped > 0) ? d_stopped + 1 : 0;
        d_was_sounding = !now.input_is_silent;
        if (now.input_is_bad || d_stopped > d_longest_pause) {
            d_spoiled = d_span;
        }
        const bool open = is_idle() && !now.desired_is_bad;
        d_spoiled -= d_spoiled > 0 ? 1 : 0;
        return open;
    }

    /// If so, of a run of instants with nothing bad and a desired signal, it need see only the
    /// last.
    bool is_idle() const { return d_stopped == 0 && d_spoiled == 0; }

    void reset() { *this = {d_span, d_longest_pause}; }

private:
    std::size_t d_span;
    std::size_t d_longest_pause;
    std::size_t d_spoiled = 0; // instants to go
    std::size_t d_stopped = 0; // instants so far
    bool d_was_sounding = false;
};

} // namespace gr::ortho

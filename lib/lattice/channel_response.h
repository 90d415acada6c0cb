// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/sample_history.h"

namespace gr::ortho
{

/// The correlation of a run of symbols with the samples around them. It tells where those symbols
/// lie among the channel's paths, and with which phase.
class channel_response
{
public:
    using wide = std::complex<double>;

    /// The most symbols by which two runs may be out of step.
    static constexpr std::int64_t widest_shift = 8;

    struct likeness {
        std::int64_t shift; ///< the samples of these symbols come so many symbols late
        double phase;       ///< by which this response leads the other, at the same instant
        double match;       ///< the correlation of the two, from 0 to 1
    };

    channel_response(std::size_t inputs, std::int64_t sps);

    /// Begins a measurement whose phase is that at symbol `time`, with a carrier of this frequency.
    void begin(std::int64_t time, double frequency);
    /// The symbol of that time, which is expected at `sample`. `newest` is the last one stored.
    void add(const sample_history& history, std::int64_t time, wide symbol, std::int64_t sample,
             std::int64_t newest);

    /// Ends it, and corrects the frequency by the phase from the symbols before `time` to the rest.
    void end();

    std::int64_t time() const { return d_time; }
    struct paths {
        std::int64_t strongest;
        std::int64_t first; ///< of those that matter
    };

    /// How many symbols late they come.
    paths find_paths() const;
    /// The carrier is taken to have kept the earlier one's frequency. If this one's is clearly
    /// another, it is taken to have swept evenly between them.
    likeness compare(const channel_response& earlier) const;

private:
    static constexpr std::int64_t compared = 4; // symbols to each side

    const wide* at(std::int64_t lag) const { return &d_response[(lag + d_reach) * d_inputs]; }
    double power_at(std::int64_t lag) const;

    std::size_t d_inputs;
    std::int64_t d_sps;
    std::int64_t d_reach; // in samples
    std::vector<wide> d_response;
    std::vector<wide> d_early; // the part of the symbols before d_time
    std::int64_t d_count = 0;
    std::int64_t d_time = 0;
    double d_frequency = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/sample_history.h"
#include "lattice/symbol_clock.h"

#include <optional>

namespace gr::ortho
{

/// Checks the timing and the carrier of a training start against the stored samples.
class preamble_search
{
public:
    using wide = std::complex<double>;

    /// In symbols: the fewest that it needs, and the most that it uses.
    static constexpr std::size_t shortest = 16;
    static constexpr std::size_t longest = 32;
    /// How late a start tag may come and still be corrected.
    static constexpr std::int64_t latest_start = 6;

    /// The first of these known symbols is due at that output.
    preamble_search(const sample_history& history, const symbol_clock& clock, const wide* known,
                    std::size_t count, std::int64_t symbol);

    /// By how many samples the start tag came late. A late tag puts the symbols out of the forward
    /// taps' reach, so the input must be delayed. An early one only uses up look-ahead, and gives
    /// 0.
    std::int64_t find_delay(double frequency) const;
    /// The carrier offset, if it is so far from the assumed one that a loop would not pull it in.
    std::optional<double> find_other_carrier(double assumed) const;

private:
    struct match {
        double strength;
        std::int64_t delay;
    };

    /// The best of the delays from `least` to `most`.
    match best_match(double frequency, std::int64_t least, std::int64_t most) const;

    const sample_history& d_history;
    const wide* d_known;
    std::size_t d_count;
    std::int64_t d_first; // sample
    std::int64_t d_sps;
    std::int64_t d_earliest; // the least delay, which is negative
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::ortho
{

/// Which samples belong to an equalizer's output symbol, by their numbers in the stream.
struct symbol_clock {
    std::int64_t sps;
    std::int64_t lookahead; ///< symbols that the forward taps see past the one they decide
    std::int64_t lag;       ///< further symbols of latency, in which a midamble arrives
    std::int64_t delay = 0; ///< samples by which the start tag came late

    /// The last sample that has come when this output is made.
    std::int64_t stored(std::int64_t symbol) const { return (symbol + 1) * sps - 1; }
    /// The last sample in the forward taps.
    std::int64_t newest(std::int64_t symbol) const { return stored(symbol - lag) - delay; }
    /// The symbol's first sample, if the start tag was right.
    std::int64_t nominal(std::int64_t symbol) const { return (symbol - lookahead - lag) * sps; }
    std::int64_t own(std::int64_t symbol) const { return nominal(symbol) - delay; }
};

} // namespace gr::ortho

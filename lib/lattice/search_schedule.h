// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstdint>
#include <optional>

namespace gr::ortho
{

/// When to search blindly, and over how many symbols. Right after a signal may have begun it tries
/// ever longer windows, so an easy one is found early. After that it only looks now and then,
/// which bounds the cost of listening to noise.
class search_schedule
{
public:
    struct search {
        std::int64_t window;
        double least_line; ///< see blind_search
        bool is_thorough;
    };

    // Noise makes such a line in one ladder of some hundreds, and once in 10^7 symbols of rounds.
    // It must then still pass as clear symbols.
    static constexpr double likely_line = 14;
    static constexpr double certain_line = 19;

    /// Nothing before this symbol is of use.
    void begin(std::int64_t symbol)
    {
        d_begin = symbol;
        d_rung = ladder.size();
        for (std::size_t i = 0; i < rounds.size(); ++i) {
            d_due[i] = symbol + rounds[i].period;
        }
    }

    /// A signal may have begun at this symbol.
    void expect(std::int64_t symbol)
    {
        d_onset = symbol;
        d_rung = 0;
    }

    /// The search, if any, over a window that ends before this symbol.
    std::optional<search> next(std::int64_t symbol)
    {
        if (d_rung < ladder.size() && symbol - d_onset >= ladder[d_rung]) {
            return search{ladder[d_rung++], likely_line, true};
        }
        // A round would now see mostly what came before the signal.
        if (d_rung == 0) {
            return std::nullopt;
        }
        for (std::size_t i = 0; i < rounds.size(); ++i) {
            if (symbol >= d_due[i]) {
                const bool is_tired = rounds[i].is_thorough && symbol - d_begin > patience;
                d_due[i] = symbol + rounds[i].period * (is_tired ? slowdown : 1);
                return search{rounds[i].window, certain_line, rounds[i].is_thorough};
            }
        }
        return std::nullopt;
    }

private:
    struct round {
        std::int64_t window;
        std::int64_t period;
        bool is_thorough;
    };

    static constexpr std::array<std::int64_t, 11> ladder{64,  96,  128,  192,  256, 384,
                                                         512, 768, 1024, 1536, 2048};
    static constexpr std::array<round, 4> rounds{
        {{256, 256, false}, {1024, 1024, false}, {512, 1536, true}, {2048, 6144, true}}};
    // After this many symbols the thorough rounds come less often, by this factor.
    static constexpr std::int64_t patience = 16384;
    static constexpr std::int64_t slowdown = 8;

    std::int64_t d_begin = 0;
    std::int64_t d_onset = 0;
    std::size_t d_rung = 0;
    std::array<std::int64_t, rounds.size()> d_due{};
};

} // namespace gr::ortho

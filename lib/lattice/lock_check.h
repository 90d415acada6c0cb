// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/band_finder.h"

namespace gr::ortho
{

/// Catches decisions that are clear and yet wrong. A carrier that is off by one of the
/// constellation's rotations a symbol, an alias, turns each point onto the next, and only the
/// band's place tells. At twice the true symbol rate, each symbol comes twice.
class lock_check
{
public:
    using wide = std::complex<double>;

    /// In symbols. A failure stands until a full window passes, or else one of many short tries
    /// would pass by chance.
    static constexpr std::int64_t short_window = 64;
    static constexpr auto full_window = static_cast<std::int64_t>(band_finder::most_symbols);

    struct claim {
        std::int64_t first_sample; ///< of the first decision
        std::int64_t count;        ///< of the decisions
        double frequency;          ///< on which they were made
        double expected;           ///< stands in for the band's centre if that cannot be seen
        double widest;             ///< the largest offset that the carrier may be moved to
    };

    lock_check(std::size_t inputs, std::size_t sps) : d_band(inputs, sps) {}

    void set_decision(std::int64_t index, wide decision) { d_decisions[index] = decision; }
    /// The carrier's likeliest alias within reach, or none if the decisions cannot be made right.
    std::optional<double> run(const sample_history& history, const claim& claimed, int symmetry);
    /// Another signal may follow.
    void reset() { d_has_failed = false; }

private:
    bool is_oversampled(std::int64_t count) const;
    std::optional<double> choose_alias(const sample_history& history, const claim& claimed,
                                       int symmetry);

    band_finder d_band;
    std::vector<wide> d_decisions = std::vector<wide>(full_window);
    bool d_has_failed = false;
};

} // namespace gr::ortho

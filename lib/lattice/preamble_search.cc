// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/preamble_search.h"

#include "lattice/carrier_search.h"

#include <array>

namespace gr::ortho
{
namespace
{

// A delay costs look-ahead if it is wrong, so it must match this much better than none.
constexpr double delay_margin = 1.5;
// Another carrier must match this much better than the assumed one, which is so from about 0.09
// radians a symbol on. It must also explain more of the power than noise would.
constexpr double carrier_margin = 2;
constexpr double least_carrier_match = 6;
constexpr double carrier_step = 0.04; // a fifth of the width of the longest match's peak

} // namespace

preamble_search::preamble_search(const sample_history& history, const symbol_clock& clock,
                                 const wide* known, std::size_t count, std::int64_t symbol)
    : d_history(history), d_known(known), d_count(std::min(count, longest)),
      d_first(clock.nominal(symbol)), d_sps(clock.sps),
      d_earliest(1 - (clock.lookahead + 1) * clock.sps)
{
}

preamble_search::match preamble_search::best_match(double frequency, std::int64_t least,
                                                   std::int64_t most) const
{
    std::array<wide, longest> turned;
    for (std::size_t i = 0; i < d_count; ++i) {
        turned[i] = d_known[i] * std::polar(1.0, frequency * static_cast<double>(i));
    }
    match best{};
    for (std::int64_t delay = least; delay <= most; ++delay) {
        const double strength =
            d_history.correlation(turned.data(), d_count, d_first - delay, d_sps);
        if (strength > best.strength) {
            best = {strength, delay};
        }
    }
    return best;
}

std::int64_t preamble_search::find_delay(double frequency) const
{
    if (d_count < shortest) {
        return 0;
    }
    const match late = best_match(frequency, 1, latest_start * d_sps);
    const match in_time = best_match(frequency, d_earliest, 0);
    return late.strength > delay_margin * in_time.strength ? late.delay : 0;
}

std::optional<double> preamble_search::find_other_carrier(double assumed) const
{
    if (d_count < shortest) {
        return std::nullopt;
    }
    const auto strength_at = [&](double frequency) {
        return best_match(frequency, std::max(d_earliest, -latest_start * d_sps),
                          latest_start * d_sps)
            .strength;
    };
    double found = 0;
    double best = 0;
    const auto steps = static_cast<int>(std::lround(widest_carrier_offset / carrier_step));
    for (int step = -steps; step <= steps; ++step) {
        if (const double strength = strength_at(step * carrier_step); strength > best) {
            best = strength;
            found = step * carrier_step;
        }
    }
    if (best < std::max(least_carrier_match, carrier_margin * strength_at(assumed))) {
        return std::nullopt;
    }
    const double below = strength_at(found - carrier_step);
    const double above = strength_at(found + carrier_step);
    const double between = (above - below) / (2 * (2 * best - below - above));
    return found + carrier_step * (std::abs(between) < 1 ? between : 0);
}

} // namespace gr::ortho

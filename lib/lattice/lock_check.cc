// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lock_check.h"

namespace gr::ortho
{
namespace
{

// In radians a symbol, beyond half the way to the next alias. So even 8-PSK fails only by a miss of
// over 0.54, which noise and strong echoes give in a few measurements of a thousand.
constexpr double band_margin = 0.15;

// Data turn back right after about every second change. A slower signal does so only by errors.
constexpr int changes_for_a_turn = 10;
constexpr int symbols_for_a_change = 6; // any more, and the data are too still to tell

} // namespace

std::optional<double> lock_check::run(const sample_history& history, const claim& claimed,
                                      int symmetry)
{
    if (d_has_failed && claimed.count < full_window) {
        return std::nullopt;
    }
    const auto frequency =
        is_oversampled(claimed.count) ? std::nullopt : choose_alias(history, claimed, symmetry);
    d_has_failed = !frequency;
    return frequency;
}

bool lock_check::is_oversampled(std::int64_t count) const
{
    int changes = 0;
    int turns = 0;
    for (std::int64_t i = 1; i + 1 < count; ++i) {
        const wide before = d_decisions[i] - d_decisions[i - 1];
        const wide after = d_decisions[i + 1] - d_decisions[i];
        changes += static_cast<int>(before != 0.0);
        turns += static_cast<int>((before * std::conj(after)).real() < -1e-3);
    }
    return changes > count / symbols_for_a_change && turns * changes_for_a_turn < changes;
}

std::optional<double> lock_check::choose_alias(const sample_history& history, const claim& claimed,
                                               int symmetry)
{
    for (std::int64_t i = 0; i < claimed.count; ++i) {
        d_band.set_symbol(i, d_decisions[i] *
                                 std::polar(1.0, claimed.frequency * static_cast<double>(i)));
    }
    const auto centre = d_band.centre(history, claimed.first_sample, claimed.count);
    const double sector = 2 * M_PI / symmetry;
    const double miss = centre.value_or(claimed.expected) - claimed.frequency;
    const double nearest = claimed.frequency + sector * std::round(miss / sector);
    if (nearest != claimed.frequency && std::abs(nearest) < claimed.widest) {
        return nearest;
    }
    const bool is_disproved = centre && std::abs(miss) > sector / 2 + band_margin;
    return is_disproved ? std::nullopt : std::optional(claimed.frequency);
}

} // namespace gr::ortho

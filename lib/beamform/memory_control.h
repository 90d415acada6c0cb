// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/scene_analyser.h"

namespace gr::ortho
{

/// Chooses how long a beamformer remembers, and when it solves for its weights. Both grow while
/// the scene holds still. A drift halves the memory, and a jump all but clears it. All times are
/// counts of the samples learned from.
class memory_control
{
public:
    using change = scene_analyser::change;

    /// The memory never falls under a block of look-ahead, which its weights have to cover.
    memory_control(std::size_t weights, std::size_t lookahead)
        : d_shortest(static_cast<double>(std::max(8 * weights, lookahead))), d_lookahead(lookahead),
          d_solve_cost(32 * static_cast<double>(weights))
    {
        while (d_first_interval < 2 * weights) {
            d_first_interval *= 2;
        }
        restart();
    }

    void restart()
    {
        d_memory = longest_memory;
        d_interval = d_first_interval / 2;
        d_now = d_checked_at = d_solved_at = d_changed_at = 0;
        d_check_at = d_solve_at = d_first_interval;
        d_solves_in_hand = most_solves_in_hand;
    }

    double shortest() const { return d_shortest; }
    double memory() const { return d_memory; }
    double forgetting() const { return 1 - 1 / d_memory; }
    std::size_t interval() const { return d_interval; }
    /// Since the last change.
    double age() const { return static_cast<double>(d_now - d_changed_at); }
    /// A steady scene needs few of its snapshots in the covariance.
    bool is_steady() const { return d_now - d_changed_at >= steady_after; }
    /// Whether a jump can be answered, with the solves that follow it.
    bool can_react() const { return d_solves_in_hand >= solves_for_a_jump; }
    /// Whether the weights lag a change within this many samples.
    bool lags(std::size_t span) const { return d_now > d_solved_at && d_interval <= 2 * span; }

    std::size_t until_check() const { return d_check_at - d_now; }
    void advance(std::size_t n) { d_now += n; }

    /// `known` is how many samples the covariance is worth. Returns whether to solve now.
    bool check(change seen, double known, bool must_solve)
    {
        const auto elapsed = static_cast<double>(d_now - d_checked_at);
        d_checked_at = d_now;
        d_solves_in_hand = std::min(most_solves_in_hand, d_solves_in_hand + elapsed / d_solve_cost);
        // Growing at a quarter of the time makes an old jammer fade as its fourth power.
        d_memory = std::min(longest_memory, d_memory + elapsed / 4);
        if (seen == change::jump) {
            d_memory = d_shortest;
            d_interval = std::max<std::size_t>(2, d_lookahead);
        } else if (seen == change::drift) {
            d_memory = std::max(std::min(known, d_memory) / 2, std::min(d_memory, 4 * d_shortest));
            d_interval = std::min(d_interval, static_cast<std::size_t>(d_memory / 4));
        }
        if (seen != change::none) {
            d_changed_at = d_solve_at = d_now;
        }
        const bool solves = must_solve || (d_now >= d_solve_at && d_solves_in_hand >= 1);
        if (solves) {
            d_solves_in_hand = std::max(0.0, d_solves_in_hand - 1);
            d_solved_at = d_now;
            d_interval = std::min(2 * d_interval, longest_interval);
            d_solve_at = d_now + d_interval;
        }
        // A scene that has just changed is likely to change again, so it is checked more often.
        const auto quarter = static_cast<std::size_t>(std::max(d_memory / 4, least_check_interval));
        const std::size_t wait = std::min({d_interval, quarter, longest_check_interval});
        d_check_at = d_now + std::max(wait, d_lookahead);
        if (wait >= chunk_size) { // whole chunks enter the covariance without a copy
            d_check_at -= d_check_at % chunk_size;
            d_solve_at -= d_solve_at % chunk_size;
        }
        return solves;
    }

private:
    // The SINR cannot pass the number of snapshots, for their chance correlation with a jammer.
    static constexpr double longest_memory = 262144;
    static constexpr std::size_t longest_interval = 32768;
    static constexpr double least_check_interval = 16;
    static constexpr std::size_t longest_check_interval = 1024;
    static constexpr std::uint64_t steady_after = 65536;
    // Solves are rationed, so that no input can make the block fall behind its radio.
    static constexpr double most_solves_in_hand = 48;
    static constexpr double solves_for_a_jump = 8;

    double d_shortest;
    std::size_t d_lookahead;
    double d_solve_cost; // in samples
    std::size_t d_first_interval = 16;
    double d_memory = 0;
    double d_solves_in_hand = 0;
    std::size_t d_interval = 0;
    std::uint64_t d_now = 0;
    std::uint64_t d_check_at = 0;
    std::uint64_t d_solve_at = 0;
    std::uint64_t d_checked_at = 0;
    std::uint64_t d_solved_at = 0;
    std::uint64_t d_changed_at = 0;
};

} // namespace gr::ortho

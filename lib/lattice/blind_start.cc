// SPDX-License-Identifier: GPL-3.0-or-later
// How the lock_keeper searches, and starts the loop on what it finds.
#include "lattice/lock_keeper.h"

namespace gr::ortho
{
namespace
{

using mode = feedback_loop::core_type::mode;
using wide = lock_keeper::wide;

// The end of a replay is left to the loop's own decisions, to show that it can hold the lock.
constexpr std::int64_t unguided = 2 * lock_detector::interval;
constexpr std::int64_t longest_trial = 256; // of one alignment against another
// The symbols are put on an earlier path than the strongest if that divides the MSE by this.
constexpr double worth_a_shift = 1.15;

// The search's filter sees further ahead than the equalizer may.
std::int64_t search_end(const lock_keeper::context& now)
{
    return now.symbol - std::max<std::int64_t>(blind_search::reach - now.clock.lookahead, 0);
}

double widest_offset(const lock_keeper::context& now)
{
    return now.bandwidth > 0 ? widest_carrier_offset : 0;
}

} // namespace

// Also moves the search's carrier to the right alias.
bool lock_keeper::finding_passes_check(const context& now, std::int64_t first, std::int64_t count)
{
    const std::int64_t checked = std::min(count, lock_check::full_window);
    for (std::int64_t i = 0; i < checked; ++i) {
        d_check.set_decision(i, found_symbol(now, count - checked + i));
    }
    const auto frequency =
        d_check.run(now.loop.history(),
                    {now.clock.own(first + count - checked), checked, d_search.found().frequency,
                     d_stage == stage::recovering ? d_good_frequency : 0, widest_offset(now)},
                    now.points.symmetry());
    if (frequency) {
        d_search.set_frequency(*frequency);
    }
    return frequency.has_value();
}

bool lock_keeper::run_search(const context& now, const search_schedule::search& asked)
{
    return d_search.run(now.loop.history(),
                        {now.clock.own(search_end(now) - asked.window),
                         static_cast<std::size_t>(asked.window), widest_offset(now),
                         asked.least_line, asked.is_thorough},
                        now.points);
}

bool lock_keeper::search_finds_signal(const context& now)
{
    // Since the last lock, or it would find that one's signal.
    const std::int64_t window = std::clamp<std::int64_t>((now.symbol - d_searched_from) / 32 * 32,
                                                         64, blind_search::longest_window / 2);
    return run_search(now, {window, search_schedule::likely_line, true});
}

bool lock_keeper::search(const context& now)
{
    if (d_last_skipped >= d_searched_from) {
        d_searched_from = d_last_skipped + 1;
        d_schedule.begin(d_searched_from);
        d_schedule.expect(d_searched_from);
    }
    const std::int64_t end = search_end(now);
    const auto due = d_schedule.next(end);
    if (!due) {
        return false;
    }
    const std::int64_t first = end - due->window;
    if (!run_search(now, *due) || !finding_passes_check(now, first, due->window)) {
        return false;
    }
    train_on_finding(now, first, due->window);
    return true;
}

// The decision on a symbol of the window that was searched.
wide lock_keeper::found_symbol(const context& now, std::int64_t index) const
{
    const blind_search::finding& found = d_search.found();
    const double phase = found.phase + found.frequency * static_cast<double>(index);
    return now.points.nearest(d_search.symbol(index) * std::polar(now.points.size(), -phase));
}

// Restarts the loop for the window's first symbol to come out at `start`.
void lock_keeper::restart_loop(const context& now, std::int64_t start, std::int64_t count,
                               double turn) const
{
    const blind_search::finding& found = d_search.found();
    now.loop.restart(now.clock.newest(start - 1),
                     input_power(now, std::min(start + count, now.symbol), count));
    now.loop.set_carrier(std::polar(1.0, found.phase - turn), found.frequency);
    now.loop.settle_carrier_loop(static_cast<double>(count));
    now.loop.use_points(now.payload);
}

// The strongest path is where a user expects the symbols. But feedback cannot cancel an earlier
// one, so if there is one the loop is tried on both.
std::int64_t lock_keeper::choose_path(const context& now, std::int64_t first,
                                      std::int64_t count) const
{
    const auto mse_at = [&](std::int64_t shift) {
        restart_loop(now, first + shift, count, 0);
        for (std::int64_t i = 0;
             i < std::min(count - channel_response::widest_shift, longest_trial); ++i) {
            const wide known = found_symbol(now, i);
            now.loop.step(now.clock.newest(first + shift + i), &known, mode::learn, now.bandwidth);
        }
        return now.loop.mse();
    };
    const auto [strongest, earliest] = d_response.find_paths();
    const bool is_earlier_better =
        earliest < strongest && mse_at(earliest) * worth_a_shift < mse_at(strongest);
    return is_earlier_better ? earliest : strongest;
}

void lock_keeper::train_on_finding(const context& now, std::int64_t first, std::int64_t count)
{
    const blind_search::finding found = d_search.found();
    const std::int64_t measured = std::min(count, longest_response);
    d_response.begin(first + count - measured / 2, found.frequency);
    for (std::int64_t i = count - measured; i < count; ++i) {
        d_response.add(now.loop.history(), first + i, found_symbol(now, i),
                       now.clock.own(first + i), now.clock.stored(now.symbol));
    }
    d_response.end();
    const auto likeness = d_stage == stage::recovering ? d_response.compare(d_reference)
                                                       : channel_response::likeness{};
    const bool is_same = likeness.match > same_channel;
    d_has_guessed_phase = !(is_same && phase_is_predictable(now));
    const std::int64_t start = first + (is_same ? likeness.shift : choose_path(now, first, count));
    const std::int64_t guided =
        std::min(count - std::min(unguided, count / 8), now.symbol + 1 - start);
    restart_loop(now, start, count, is_same ? now.points.nearest_turn(likeness.phase) : 0);
    d_detector.reset();
    for (std::int64_t each = start; each <= now.symbol; ++each) {
        const bool is_guided = each - start < guided;
        const wide guess = is_guided ? d_search.symbol(each - start) * now.points.size() : wide{};
        const auto [soft, decision] = now.loop.step(now.clock.newest(each), nullptr, mode::learn,
                                                    now.bandwidth, is_guided ? &guess : nullptr);
        d_detector.add(each, decision, now.points.clarity(soft, decision));
        if (each - start == guided - 1) {
            d_detector.vouch(each, found.clarity);
        }
    }
    if (d_detector.is_locked()) {
        enter_lock(now, start);
    }
}

} // namespace gr::ortho

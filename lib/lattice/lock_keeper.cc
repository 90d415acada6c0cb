// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lock_keeper.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

using mode = feedback_loop::core_type::mode;
using wide = lock_keeper::wide;

// In symbols.
constexpr std::int64_t shortest_response = 16;
constexpr std::int64_t longest_response = 512;
constexpr std::int64_t quickest_lock = 3 * lock_detector::interval;
// The end of a replay is left to the loop's own decisions, to show that it can hold the lock.
constexpr std::int64_t unguided = 2 * lock_detector::interval;
constexpr std::int64_t longest_trial = 256;    // of one alignment against another
constexpr std::int64_t longest_seeking = 8192; // before it says that it cannot lock

// Responses that correlate less than this are of different channels, and say nothing of each other.
constexpr double same_channel = 0.6;
// The symbols are put on an earlier path than the strongest if that divides the MSE by this.
constexpr double worth_a_shift = 1.15;
// Training with a larger error than this has found no signal.
constexpr double failed_training = 0.7;
// The clarity that training vouches for, if its error is well under the usable one or just under.
constexpr double clean_training = 1.0 / 3;
constexpr double clean_clarity = 0.6;
constexpr double marginal_clarity = 0.12;
// A step in power by this factor is a signal that comes or goes: over one verdict, noise makes it
// about once in 10^7.
constexpr double power_step = 3;
constexpr double power_smoothing = 0.25;
// The phase is predicted while this many standard deviations stay within half a symmetry's turn.
constexpr double phase_margin = 3;

double input_power(const lock_keeper::context& now, std::int64_t last, std::int64_t count)
{
    return now.loop.history().mean_power(now.clock.own(last + 1 - count), now.clock.own(last + 1));
}

} // namespace

lock_keeper::lock_keeper(const dfe_layout& layout)
    : d_search(layout.num_inputs, layout.sps), d_reference(layout.num_inputs, layout.sps),
      d_response(d_reference)
{
    reset();
}

void lock_keeper::reset()
{
    d_last_skipped = -1;
    restart(0);
}

void lock_keeper::restart(std::int64_t symbol)
{
    d_detector.reset();
    d_stage = stage::seeking;
    d_power = 0;
    d_sought = 0;
    d_has_locked = false;
    resume(symbol);
}

void lock_keeper::resume(std::int64_t symbol)
{
    d_stage = d_stage == stage::recovering ? stage::seeking : d_stage;
    d_since = d_searched_from = symbol;
    d_has_reference = d_has_guessed_phase = false;
    d_schedule.begin(symbol);
    d_schedule.expect(symbol);
}

bool lock_keeper::has_failed() const { return !d_has_locked && d_sought >= longest_seeking; }

void lock_keeper::review_training(const context& now, std::int64_t count, bool is_over)
{
    const double mse = now.loop.mse();
    if (count < shortest_response || mse > failed_training) {
        return;
    }
    d_has_guessed_phase = false;
    if (d_stage == stage::locked) {
        return;
    }
    d_has_reference = false;
    d_since = now.symbol + 1 - count;
    if (mse < now.points.usable_mse()) {
        const bool is_clean = mse < clean_training * now.points.usable_mse();
        d_detector.vouch(now.symbol, is_clean ? clean_clarity : marginal_clarity);
        enter_lock(now, d_since);
    } else if (is_over) {
        d_good_frequency = now.loop.carrier().frequency();
        d_good_mse = mse;
        take_reference(now, now.symbol);
    }
}

bool lock_keeper::judge(const context& now)
{
    if (d_stage == stage::locked) {
        if (!d_detector.is_locked()) {
            lose_lock(now);
        } else if (d_detector.last_good() == now.symbol - lock_detector::interval) {
            d_good_frequency = now.loop.carrier().frequency();
            d_good_mse = now.loop.mse();
        }
        return false;
    }
    watch_power(now);
    if (d_detector.is_locked()) {
        confirm_lock(now);
    }
    return d_stage != stage::locked && now.may_retrain && search(now);
}

void lock_keeper::enter_lock(const context& now, std::int64_t since)
{
    d_stage = stage::locked;
    d_since = since;
    d_good_frequency = now.loop.carrier().frequency();
    d_good_mse = now.loop.mse();
    d_has_locked = true;
}

void lock_keeper::lose_lock(const context& now)
{
    // For a while the feedback taps can make noise look clear, so a long lock's end is left out.
    const std::int64_t good = d_detector.last_good();
    const std::int64_t last =
        std::max(good - (good - d_since > longest_response / 2 ? quickest_lock : 0),
                 now.symbol - lock_detector::memory + longest_response);
    // A lock that ends at once may never have been one.
    if (d_has_reference && good - d_since < longest_response / 2) {
        d_stage = stage::recovering;
    } else {
        d_stage = stage::seeking;
        take_reference(now, last);
    }
    d_power = input_power(now, now.symbol, lock_detector::interval);
    d_searched_from = now.symbol;
    d_schedule.begin(now.symbol);
    // If the power fell, the signal is gone, and its return will show.
    if (d_power * power_step > input_power(now, last, quickest_lock)) {
        d_schedule.expect(now.symbol);
    }
}

void lock_keeper::take_reference(const context& now, std::int64_t last)
{
    const std::int64_t first = std::max(d_since, last + 1 - longest_response);
    if (last + 1 - first >= shortest_response) {
        measure(d_reference, now, first, last, d_good_frequency);
        // The noise in a frequency from the phases of two halves, which unclear decisions raise.
        const double clarity = std::max(d_detector.clarity(), marginal_clarity);
        d_frequency_error =
            std::sqrt(8 * d_good_mse / std::pow(static_cast<double>(last + 1 - first), 3)) /
            clarity;
        d_stage = stage::recovering;
        d_has_reference = true;
    }
}

void lock_keeper::measure(channel_response& response, const context& now, std::int64_t first,
                          std::int64_t last, double frequency) const
{
    response.begin((first + last) / 2, frequency);
    for (std::int64_t each = first; each <= last; ++each) {
        response.add(now.loop.history(), each, d_detector.decision(each), now.clock.own(each),
                     now.clock.stored(now.symbol));
    }
    response.end();
}

bool lock_keeper::phase_is_predictable(const context& now) const
{
    const auto gap = static_cast<double>(now.symbol - d_reference.time());
    return phase_margin * d_frequency_error * gap < M_PI / now.points.symmetry();
}

// The loop has locked by itself. Out of step it is left to the search; out of phase it is turned.
void lock_keeper::confirm_lock(const context& now)
{
    if (d_stage == stage::recovering && d_last_skipped < d_searched_from && now.may_retrain) {
        const auto& carrier = now.loop.carrier();
        const bool is_clean = d_detector.clarity() >= clean_clarity;
        const std::int64_t count = is_clean ? quickest_lock : longest_response / 2;
        measure(d_response, now, now.symbol + 1 - count, now.symbol, carrier.frequency());
        const auto likeness = d_response.compare(d_reference);
        const bool is_same = likeness.match > same_channel;
        if (is_same && likeness.shift != 0) {
            d_detector.reset();
            return;
        }
        d_has_guessed_phase = !(is_same && phase_is_predictable(now));
        const double turn = d_has_guessed_phase ? 0 : now.points.nearest_turn(likeness.phase);
        if (turn != 0) {
            now.loop.set_carrier(carrier.phasor() * std::polar(1.0, -turn), carrier.frequency());
        }
    }
    enter_lock(now, now.symbol + 1);
}

void lock_keeper::watch_power(const context& now)
{
    const double power = input_power(now, now.symbol, lock_detector::interval);
    d_sought += power > silent_power ? lock_detector::interval : 0;
    if (power > power_step * d_power) {
        // Unless it is the very beginning, the signal began somewhere within this verdict.
        if (now.symbol - d_searched_from > lock_detector::interval) {
            d_schedule.expect(now.symbol - lock_detector::interval / 2);
        }
        d_power = power;
    }
    d_power += (power - d_power) * power_smoothing;
}

bool lock_keeper::search(const context& now)
{
    if (d_last_skipped >= d_searched_from) {
        d_searched_from = d_last_skipped + 1;
        d_schedule.begin(d_searched_from);
        d_schedule.expect(d_searched_from);
    }
    // The filter sees further ahead than the equalizer may.
    const std::int64_t end =
        now.symbol - std::max<std::int64_t>(blind_search::reach - now.clock.lookahead, 0);
    const auto due = d_schedule.next(end);
    if (!due) {
        return false;
    }
    const std::int64_t first = end - due->window;
    const double widest = now.bandwidth > 0 ? widest_carrier_offset : 0;
    if (!d_search.run(now.loop.history(),
                      {now.clock.own(first), static_cast<std::size_t>(due->window), widest,
                       due->least_line, due->is_thorough},
                      now.points)) {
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

// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lock_keeper.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

// In symbols.
constexpr std::int64_t shortest_response = 16;
constexpr std::int64_t quickest_lock = 3 * lock_detector::interval;
constexpr std::int64_t probation = 128;
constexpr std::int64_t longest_seeking = 8192; // before it says that it cannot lock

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

} // namespace

lock_keeper::lock_keeper(const dfe_layout& layout)
    : d_search(layout.num_inputs, layout.sps), d_check(layout.num_inputs, layout.sps),
      d_reference(layout.num_inputs, layout.sps), d_response(d_reference)
{
    reset();
}

double lock_keeper::input_power(const context& now, std::int64_t last, std::int64_t count)
{
    return now.loop.history().mean_power(now.clock.own(last + 1 - count), now.clock.own(last + 1));
}

void lock_keeper::reset()
{
    d_last_skipped = -1;
    restart(0);
}

void lock_keeper::restart(std::int64_t symbol)
{
    d_detector.reset();
    d_check.reset();
    d_stage = stage::seeking;
    d_power = 0;
    d_sought = d_clear_for = 0;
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
    d_is_faded = now.loop.is_faded();
    if (d_stage == stage::locked) {
        if (!d_detector.is_locked()) {
            lose_lock(now);
        } else if (!d_is_reviewed && now.symbol - d_since >= lock_check::full_window) {
            review_lock(now);
        } else if (d_detector.last_good() == now.symbol - lock_detector::interval &&
                   now.loop.mse() < failed_training) {
            d_good_frequency = now.loop.carrier().frequency();
            d_good_mse = now.loop.mse();
        }
        return false;
    }
    watch_power(now);
    d_clear_for = d_detector.is_locked() ? d_clear_for + lock_detector::interval : 0;
    // Feedback can make noise look clear for a while, but not with a small error too.
    if (d_detector.is_locked() && now.loop.mse() < now.points.usable_mse()) {
        confirm_lock(now);
    }
    // A search would throw away taps that may be about to prove right.
    const bool is_pending = d_detector.is_locked() && d_clear_for <= longest_response;
    return d_stage != stage::locked && !is_pending && now.may_retrain && search(now);
}

void lock_keeper::enter_lock(const context& now, std::int64_t since)
{
    d_stage = stage::locked;
    d_since = since;
    d_good_frequency = now.loop.carrier().frequency();
    d_good_mse = now.loop.mse();
    d_has_locked = true;
    d_is_faded = false;
    d_is_reviewed = false;
    d_clear_for = 0;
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
    if (d_last_skipped < d_searched_from && !passes_check(now, lock_check::short_window)) {
        d_detector.reset();
        return;
    }
    if (d_stage == stage::recovering && d_last_skipped < d_searched_from && now.may_retrain) {
        const auto& carrier = now.loop.carrier();
        const bool is_clean = d_detector.clarity() >= clean_clarity;
        const std::int64_t count = is_clean ? quickest_lock : longest_response / 2;
        measure(d_response, now, now.symbol + 1 - count, now.symbol, carrier.frequency());
        const auto likeness = d_response.compare(d_reference);
        const bool is_same = likeness.match > same_channel;
        // A lock that the reference does not bear out must last. The end of an idle pattern may
        // still blur the response, or feedback may be making a moment's sense of noise.
        const bool is_borne_out = is_same && phase_is_predictable(now);
        if (!is_borne_out && d_clear_for <= std::max(count, probation)) {
            return;
        }
        // Unless its error is small, a filter with no feedback must find a signal too.
        const bool has_small_error = now.loop.mse() < clean_training * now.points.usable_mse();
        if ((is_same && likeness.shift != 0) ||
            (!is_borne_out && !has_small_error && !search_finds_signal(now))) {
            d_detector.reset();
            return;
        }
        d_has_guessed_phase = !is_borne_out;
        const double turn = d_has_guessed_phase ? 0 : now.points.nearest_turn(likeness.phase);
        if (turn != 0) {
            now.loop.set_carrier(carrier.phasor() * std::polar(1.0, -turn), carrier.frequency());
        }
    }
    enter_lock(now, now.symbol + 1);
}

// Of the loop's last decisions.
bool lock_keeper::passes_check(const context& now, std::int64_t count)
{
    const std::int64_t first = now.symbol + 1 - count;
    for (std::int64_t i = 0; i < count; ++i) {
        d_check.set_decision(i, d_detector.decision(first + i));
    }
    const double frequency = now.loop.carrier().frequency();
    return d_check
        .run(now.loop.history(), {now.clock.own(first), count, frequency, frequency, 0},
             now.points.symmetry())
        .has_value();
}

// The few symbols that gave the lock may not have shown the band. Known symbols need no such check.
void lock_keeper::review_lock(const context& now)
{
    d_is_reviewed = true;
    if (d_last_skipped < d_since && !passes_check(now, lock_check::full_window)) {
        d_detector.reset();
        d_stage = stage::seeking;
        d_has_locked = d_has_reference = false;
        d_power = input_power(now, now.symbol, lock_detector::interval);
        d_searched_from = now.symbol;
        d_schedule.begin(now.symbol);
        d_schedule.expect(d_since);
    }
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
        d_check.reset();
    }
    d_power += (power - d_power) * power_smoothing;
}

} // namespace gr::ortho

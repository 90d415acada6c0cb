// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/dfe_sequencer.h"

#include "dsp/clean_sample.h"

#include <utility>

namespace gr::ortho
{
namespace
{

using mode = feedback_loop::core_type::mode;

// In symbols.
constexpr std::size_t review_length = 32;   // training after which timing and level can be measured
constexpr std::size_t latest_start = 6;     // how late a start tag may come and still be corrected
constexpr std::int64_t blind_metering = 32; // to measure the level before a blind start
constexpr std::int64_t long_ago = -1000000;

/// Samples enough to train again from the start of a preamble.
std::size_t history_length(const dfe_layout& layout)
{
    const std::size_t symbols = review_length + 2 * latest_start + layout.lookahead + 4;
    return symbols * layout.sps + layout.num_taps_forward;
}

} // namespace

dfe_sequencer::dfe_sequencer(feedback_loop::core_type& core, const dfe_layout& layout)
    : d_loop(core, layout, history_length(layout)), d_starts(layout.lookahead + 1)
{
    reset();
}

void dfe_sequencer::set_settings(const dfe_settings& settings)
{
    settings.validate();
    d_settings = settings;
    d_known = settings.training_sequence;
    const bool zero_is_known = d_loop.points().has_zero();
    for (wide& symbol : d_known) {
        const bool known = power_of(symbol) > 0 || (zero_is_known && symbol == 0.0);
        symbol = known ? symbol / d_loop.points().size() : std::nan("");
    }
    for (d_preamble = 0; known_at(d_preamble) != nullptr;) {
        ++d_preamble;
    }
}

void dfe_sequencer::reset()
{
    std::fill(d_starts.begin(), d_starts.end(), -1);
    d_state = dfe_state::idle;
    d_has_trained = d_was_restarted = false;
    d_slot = d_position = d_delay = d_waited = d_metered = 0;
    d_start = d_spoiled_until = long_ago;
    d_power = 0;
}

void dfe_sequencer::mark_start(std::int64_t symbol, double strength)
{
    double& slot = d_starts[(symbol + layout().lookahead) % d_starts.size()];
    slot = std::max(slot, strength > 0 ? strength : 0);
}

void dfe_sequencer::mark_bad(std::int64_t symbol)
{
    d_spoiled_until = symbol + (layout().num_taps_forward + d_delay) / layout().sps +
                      layout().num_taps_feedback + 1;
}

const dfe_sequencer::wide* dfe_sequencer::known_at(std::size_t position) const
{
    const bool known = position < d_known.size() && !std::isnan(d_known[position].real());
    return known ? &d_known[position] : nullptr;
}

feedback_loop::symbol dfe_sequencer::next(std::int64_t symbol, bool adapt)
{
    const bool is_spoiled = symbol <= d_spoiled_until;
    const mode usual = !adapt ? mode::freeze : is_spoiled ? mode::hold : mode::learn;
    const double strength = std::exchange(d_starts[d_slot], -1);
    d_slot = d_slot + 1 == d_starts.size() ? 0 : d_slot + 1;
    if (d_known.empty()) {
        return next_blind(symbol, usual);
    }
    if (strength >= 0) {
        take_start(symbol, strength, adapt);
    }
    if (d_settings.burst_length > 0 && symbol - d_start >= d_settings.burst_length) {
        d_state = dfe_state::idle;
    }
    if (d_state == dfe_state::idle) {
        const wide soft = passed_through(symbol);
        d_waited += !d_has_trained && soft != 0.0 ? 1 : 0;
        return {soft, d_loop.points()[d_loop.points().nearest(soft)]};
    }
    return next_in_frame(symbol, usual, is_spoiled);
}

feedback_loop::symbol dfe_sequencer::next_in_frame(std::int64_t symbol, mode usual, bool is_spoiled)
{
    const wide* known = known_at(d_position);
    const bool learns = known != nullptr || d_settings.adapt_after_training;
    const mode asked = learns || usual == mode::freeze ? usual : mode::hold;
    const auto result = d_loop.step(newest(symbol) - d_delay, known, asked,
                                    d_settings.carrier_bandwidth, nullptr, is_spoiled);
    d_state = known ? dfe_state::training : dfe_state::deciding;
    if (known && usual != mode::hold && symbol - d_start == static_cast<long>(d_position)) {
        review_training(symbol, power_of(result.decision - result.soft), usual == mode::learn);
    }
    if (++d_position == static_cast<std::size_t>(d_settings.frame_length)) {
        d_position = 0;
    }
    return result;
}

// The output while nothing is equalized: the first input, scaled to unit power.
dfe_sequencer::wide dfe_sequencer::passed_through(std::int64_t symbol)
{
    const wide sample = d_loop.history().at((symbol - layout().lookahead) * layout().sps)[0];
    if (power_of(sample) <= silent_power) {
        return {};
    }
    d_metered = std::min<std::size_t>(d_metered + 1, 256);
    d_power += (power_of(sample) - d_power) / static_cast<double>(d_metered);
    return sample / std::sqrt(d_power);
}

void dfe_sequencer::take_start(std::int64_t symbol, double strength, bool adapt)
{
    // A correlator may tag one preamble several times. A later tag replaces the first only if it
    // is stronger, or if training on the first has not brought the error down.
    const std::int64_t since = symbol - d_start;
    const bool same_preamble = since < static_cast<long>(std::max(d_preamble, latest_start));
    const bool has_failed = since > static_cast<long>(latest_start) && d_loop.mse() > 0.7 &&
                            (since > static_cast<long>(review_length) || strength == 0);
    if (same_preamble && strength <= d_strength && !has_failed) {
        return;
    }
    const bool was_locked =
        d_has_trained && !(same_preamble && d_was_restarted) && d_loop.is_locked();
    const bool was_idle = d_state == dfe_state::idle;
    d_start = symbol;
    d_strength = strength;
    d_position = 0;
    d_state = dfe_state::training;
    d_was_restarted = false;
    d_error_budget = 1;
    d_kept_mse = d_loop.mse();
    const bool keep =
        d_settings.on_training == "keep" || (d_settings.on_training == "auto" && was_locked);
    if (!d_has_trained || (adapt && !keep)) {
        d_delay = 0;
        retrain(symbol - 1);
    } else {
        if (was_idle) {
            d_loop.resume(newest(symbol - 1) - d_delay);
        }
        if (!was_locked) {
            d_loop.widen_carrier_loop();
        }
    }
    d_has_trained = true;
}

// Restarts, and replays the stored samples from the start tag up to and including this symbol.
void dfe_sequencer::retrain(std::int64_t symbol)
{
    const std::int64_t first = (d_start - layout().lookahead) * layout().sps;
    d_start_power = d_loop.history().mean_power(first, newest(std::max(symbol, d_start)) + 1);
    // The end of a much stronger burst would swamp the start of this one.
    const std::int64_t own = first - d_delay;
    const std::int64_t before = own - layout().num_taps_forward - latest_start * layout().sps;
    if (d_loop.history().mean_power(before, own) > 30 * d_start_power) {
        d_loop.history().clear(before, own);
    }
    d_loop.restart(newest(d_start - 1) - d_delay, d_start_power);
    for (std::int64_t each = d_start; each <= symbol; ++each) {
        d_loop.step(newest(each) - d_delay, known_at(each - d_start), mode::learn,
                    d_settings.carrier_bandwidth);
    }
    d_was_restarted = true;
}

void dfe_sequencer::review_training(std::int64_t symbol, double squared_error, bool adapt)
{
    const std::size_t length = std::min(review_length, d_preamble);
    if (d_position >= length) {
        return;
    }
    d_error_budget += 3 * d_kept_mse - squared_error;
    if (!d_was_restarted && d_error_budget < 0) {
        if (adapt && d_settings.on_training == "auto") {
            d_delay = 0;
            retrain(symbol);
        } else { // the taps must stay, but the burst has a phase of its own
            d_loop.widen_carrier_loop();
            d_error_budget = std::numeric_limits<double>::infinity();
        }
    }
    if (adapt && d_was_restarted && d_position + 1 == length) {
        d_delay = length >= 16 ? find_delay() : 0;
        const std::int64_t first = (d_start - layout().lookahead) * layout().sps;
        const double change =
            d_loop.history().mean_power(first, newest(symbol) + 1) / d_start_power;
        if (d_delay > 0 || !(change < 10 && change > 0.1)) {
            retrain(symbol);
        }
    }
}

// By how many samples the start tag came late. A late tag puts the symbols out of the forward taps'
// reach, so the input must be delayed. An early one only uses up look-ahead, and gives 0.
std::size_t dfe_sequencer::find_delay() const
{
    const std::int64_t sps = layout().sps;
    const std::int64_t first = (d_start - layout().lookahead) * sps;
    const auto match = [&](std::int64_t delay) {
        return d_loop.history().correlation(d_known.data(), d_position + 1, first - delay, sps);
    };
    double best = 0;
    for (std::int64_t delay = 1 - (layout().lookahead + 1) * sps; delay <= 0; ++delay) {
        best = std::max(best, 1.5 * match(delay));
    }
    std::size_t found = 0;
    for (std::size_t delay = 1; delay <= latest_start * sps; ++delay) {
        if (const double strength = match(delay); strength > best) {
            best = strength;
            found = delay;
        }
    }
    return found;
}

// Decisions on the first input itself train the lattice, until it can make its own.
feedback_loop::symbol dfe_sequencer::next_blind(std::int64_t symbol, mode asked)
{
    const std::int64_t age = symbol - d_start;
    const std::int64_t startup_symbols = 100 + 5 * d_loop.num_taps();
    if (d_state != dfe_state::idle && age >= startup_symbols) {
        if (age % 256 != 0 || age < 2 * startup_symbols || asked != mode::learn ||
            d_loop.is_locked()) {
            d_state = dfe_state::deciding;
            return d_loop.step(newest(symbol), nullptr, asked, d_settings.carrier_bandwidth,
                               nullptr, asked == mode::hold);
        }
        d_state = dfe_state::idle;
        d_metered = 0;
    }
    const wide guess = passed_through(symbol);
    if (d_state == dfe_state::idle) {
        if (d_metered < blind_metering || asked != mode::learn) {
            return {guess, guess == 0.0 ? guess : d_loop.points()[d_loop.points().nearest(guess)]};
        }
        d_loop.restart(newest(symbol - 1), d_power);
        d_start = symbol;
        d_delay = 0;
    }
    d_state = dfe_state::training;
    return d_loop.step(newest(symbol), nullptr, asked, d_settings.carrier_bandwidth, &guess,
                       asked == mode::hold);
}

} // namespace gr::ortho

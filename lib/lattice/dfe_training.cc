// SPDX-License-Identifier: GPL-3.0-or-later
// What the dfe_sequencer does at a training start.
#include "lattice/dfe_sequencer.h"

namespace gr::ortho
{
namespace
{

constexpr std::int64_t latest_start = preamble_search::latest_start;
// Symbols of training after which its timing, carrier and level can be measured.
constexpr auto review_length = static_cast<std::int64_t>(preamble_search::longest);

// Training with a larger MSE than this has found no signal, and with a smaller one than that it
// has the carrier.
constexpr double failed_mse = 0.7;
constexpr double working_mse = 0.2;
// The last burst's taps are dropped when their squared errors pass this many times their old MSE
// by the power of one symbol in all.
constexpr double tolerated_mse_ratio = 3;
constexpr double first_error_budget = 1;
// Samples before the start that are this much stronger are of another burst, and would swamp it.
constexpr double swamping_power = 30;
// The level that the lattice started with may be wrong by this factor.
constexpr double tolerated_power_ratio = 10;

// A midamble tells the frequency too roughly to turn the phase back to the burst's start. So this
// many phases are tried there, between one rotation of the constellation and the next.
constexpr int start_phases = 4;
// The data before it then tell the frequency better, and the midamble trains better with that.
constexpr int midamble_rounds = 2;
// A midamble's first symbols have echoes of unknown ones, so one in this many only fills the
// feedback taps.
constexpr std::size_t unlearned_share = 8;

} // namespace

void dfe_sequencer::take_start(std::int64_t symbol, const marks& start, bool adapt)
{
    // A correlator may tag one preamble several times. A later tag replaces the first only if it
    // is stronger, or if training on the first has not brought the error down.
    const std::int64_t since = symbol - d_start;
    const bool same_preamble =
        since < std::max(static_cast<std::int64_t>(d_lead + d_preamble), latest_start);
    const bool has_failed = since > latest_start && d_loop.mse() > failed_mse &&
                            (since > review_length || start.strength == 0);
    if (same_preamble && start.strength <= d_strength && !has_failed) {
        return;
    }
    const bool is_first = d_taps == taps::none;
    const bool was_locked =
        !is_first && !(same_preamble && d_taps == taps::restarted) && d_loop.is_locked();
    const bool was_idle = d_state == dfe_state::idle;
    d_start = symbol;
    d_strength = start.strength;
    d_frequency = start.frequency;
    d_position = 0;
    d_state = dfe_state::training;
    use_payload(false);
    // Taps cannot be on trial before a midamble: the data would be out before the verdict.
    const bool keep = d_settings.on_training == "keep" ||
                      (d_settings.on_training == "auto" && was_locked && d_lead == 0);
    if (!is_first && (keep || !adapt)) {
        keep_taps(symbol, was_idle, was_locked);
    } else if (d_lead > 0) {
        train_on_midamble();
    } else {
        d_clock.delay = 0;
        retrain(symbol, symbol - 1);
    }
}

void dfe_sequencer::keep_taps(std::int64_t symbol, bool was_idle, bool was_locked)
{
    d_taps = taps::on_trial;
    d_error_budget = first_error_budget;
    d_kept_mse = d_loop.mse();
    if (was_idle) {
        d_loop.resume(d_clock.newest(symbol - 1));
        d_lock.resume(symbol);
    }
    if (!was_locked) {
        widen_carrier_loop();
    }
}

// Restarts, and replays the stored samples of these known symbols, of which there may be none. The
// carrier's frequency is as good as if so many symbols had been tracked.
void dfe_sequencer::retrain(std::int64_t first, std::int64_t last, double tracked)
{
    sample_history& history = d_loop.history();
    d_start_power = history.mean_power(d_clock.nominal(first),
                                       d_clock.stored(std::max(last, first) - d_clock.lag) + 1);
    const std::int64_t own = d_clock.own(d_start);
    const std::int64_t before = own - d_loop.layout().num_taps_forward - latest_start * d_clock.sps;
    if (history.mean_power(before, own) > swamping_power * d_start_power) {
        history.clear(before, own);
    }
    d_loop.restart(d_clock.newest(first - 1), d_start_power);
    widen_carrier_loop();
    d_loop.settle_carrier_loop(tracked);
    const auto unlearned = static_cast<std::int64_t>(d_lead > 0 ? d_preamble / unlearned_share : 0);
    for (std::int64_t each = first; each <= last; ++each) {
        d_loop.step(d_clock.newest(each), known_at(each - d_start),
                    each - first < unlearned ? mode::hold : mode::learn,
                    d_settings.carrier_bandwidth);
    }
    d_taps = taps::restarted;
    d_lock.restart(d_start);
}

void dfe_sequencer::widen_carrier_loop()
{
    d_loop.widen_carrier_loop();
    if (d_frequency && d_settings.carrier_bandwidth > 0) {
        d_loop.set_carrier(d_loop.carrier().phasor(), *d_frequency);
    }
}

void dfe_sequencer::review_training(std::int64_t symbol, double squared_error, bool adapt)
{
    const std::size_t length = std::min(preamble_search::longest, d_preamble);
    if (d_position >= length) {
        return;
    }
    d_error_budget += tolerated_mse_ratio * d_kept_mse - squared_error;
    if (d_taps == taps::on_trial && d_error_budget < 0) {
        if (adapt && d_settings.on_training == "auto") {
            d_clock.delay = 0;
            retrain(d_start, symbol);
        } else { // the taps must stay, but the burst has a phase of its own
            widen_carrier_loop();
            d_taps = taps::kept;
        }
    }
    if (d_position + 1 < length) {
        return;
    }
    const preamble_search search(d_loop.history(), d_clock, d_known.data(), length, d_start);
    const bool is_working = d_loop.mse() < working_mse;
    if (is_working && !d_is_plain) {
        d_frequency = d_loop.carrier().frequency();
    }
    const bool has_new_carrier = !is_working && !d_is_plain && review_carrier(search);
    if (adapt && d_taps == taps::restarted) {
        d_clock.delay = is_start_certain() ? 0 : search.find_delay(d_frequency.value_or(0));
        const double change =
            d_loop.history().mean_power(d_clock.nominal(d_start),
                                        d_clock.stored(symbol - d_clock.lag) + 1) /
            d_start_power;
        const bool has_same_level =
            change < tolerated_power_ratio && change > 1 / tolerated_power_ratio;
        if (has_new_carrier || d_clock.delay > 0 || !has_same_level) {
            retrain(d_start, symbol);
        }
    } else if (has_new_carrier) {
        widen_carrier_loop();
    }
}

// Returns whether the burst has another carrier offset than it was started with.
bool dfe_sequencer::review_carrier(const preamble_search& search)
{
    const auto found = d_settings.carrier_bandwidth > 0 && !is_start_certain()
                           ? search.find_other_carrier(d_frequency.value_or(0))
                           : std::nullopt;
    d_frequency = found ? found : d_frequency;
    return found.has_value();
}

// Trains on the midamble, which the latency has let in, and goes back to the burst's first symbol.
void dfe_sequencer::train_on_midamble()
{
    const std::int64_t first = d_start + static_cast<std::int64_t>(d_lead);
    const auto length = static_cast<double>(d_lead + d_preamble);
    const preamble_search search(d_loop.history(), d_clock, &d_known[d_lead], d_preamble, first);
    review_carrier(search);
    d_clock.delay = is_start_certain() ? 0 : search.find_delay(d_frequency.value_or(0));
    rehearsal best{};
    for (int round = 0; round < midamble_rounds; ++round) {
        retrain(first, first + static_cast<std::int64_t>(d_preamble) - 1, round * length);
        const double frequency = d_loop.carrier().frequency();
        const double phase = std::arg(d_loop.carrier().phasor()) - frequency * length;
        const int phases = d_settings.carrier_bandwidth > 0 ? start_phases : 1;
        for (int step = 0; step < phases; ++step) {
            const rehearsal tried = rehearse(
                phase + 2 * M_PI * step / (phases * d_header.symmetry()), frequency, mode::freeze);
            best = step == 0 || tried.error < best.error ? tried : best;
        }
        d_frequency = best.frequency;
    }
    // The taps learn from the data too before those are put out.
    best = rehearse(best.phase, best.frequency,
                    d_settings.adapt_after_training ? mode::learn : mode::freeze);
    go_to_start(best.phase, best.frequency);
}

void dfe_sequencer::go_to_start(double phase, double frequency)
{
    d_loop.resume(d_clock.newest(d_start - 1), d_loop.layout().num_taps_feedback);
    d_loop.set_carrier(std::polar(1.0, phase), frequency);
    d_loop.settle_carrier_loop(static_cast<double>(d_preamble));
}

// Decides everything from the burst's start to the midamble's end. The midamble then shows by which
// rotation of the constellation the starting phase was wrong.
dfe_sequencer::rehearsal dfe_sequencer::rehearse(double phase, double frequency, mode asked)
{
    go_to_start(phase, frequency);
    double error = 0;
    wide turn;
    for (std::size_t position = 0; position < d_lead + d_preamble; ++position) {
        const auto [soft, decision] =
            d_loop.step(d_clock.newest(d_start + static_cast<std::int64_t>(position)), nullptr,
                        asked, d_settings.carrier_bandwidth);
        error += power_of(decision - soft);
        turn += position < d_lead ? wide{} : soft * std::conj(d_known[position]);
    }
    return {error, phase + d_header.nearest_turn(std::arg(turn)), d_loop.carrier().frequency()};
}

} // namespace gr::ortho

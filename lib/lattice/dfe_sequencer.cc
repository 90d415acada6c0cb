// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/dfe_sequencer.h"

#include "dsp/clean_sample.h"

#include <utility>

namespace gr::ortho
{
namespace
{

using wide = dfe_sequencer::wide;

// In symbols.
constexpr std::int64_t long_ago = -1000000;
constexpr std::size_t longest_wait = 2048;    // for a first start tag, before it says so
constexpr std::size_t metering = 256;         // the memory of the level that is passed through
constexpr std::size_t longest_lead = 4096;    // before a midamble that is still waited for
constexpr std::size_t longest_midamble = 128; // that is waited for; the rest trains when it comes

/// The training sequence at unit power, with NaN for every unknown symbol.
std::vector<wide> known_symbols(const dfe_settings& settings, const slicer& points)
{
    std::vector<wide> symbols = settings.training_sequence;
    const bool zero_is_known = points.has_zero();
    for (wide& symbol : symbols) {
        const bool known = power_of(symbol) > 0 || (zero_is_known && symbol == 0.0);
        symbol = known ? symbol / points.size() : std::nan("");
    }
    return symbols;
}

struct known_run {
    std::size_t first;
    std::size_t count;
};

known_run first_known_run(const std::vector<wide>& symbols)
{
    const auto is_unknown = [](wide symbol) { return std::isnan(symbol.real()); };
    const auto first = std::find_if_not(symbols.begin(), symbols.end(), is_unknown);
    return {static_cast<std::size_t>(first - symbols.begin()),
            static_cast<std::size_t>(std::find_if(first, symbols.end(), is_unknown) - first)};
}

bool is_plain(const feedback_loop::core_type& core)
{
    return core.settings().arithmetic != "float";
}

// Data before a midamble can be equalized only once that has come. Frames need no such wait,
// because each one follows the known symbols of the last.
symbol_clock clock_for(const dfe_layout& layout, const dfe_settings& settings, bool plain)
{
    const known_run run = first_known_run(known_symbols(settings, slicer(layout.constellation)));
    const bool waits = run.first > 0 && run.first <= longest_lead && run.count > 0 &&
                       settings.frame_length == 0 && !plain;
    const std::size_t lag = waits ? run.first + std::min(run.count, longest_midamble) : 0;
    return {layout.sps, layout.lookahead, static_cast<std::int64_t>(lag)};
}

std::size_t history_length(const dfe_layout& layout, const symbol_clock& clock)
{
    return (lock_keeper::history_symbols + feedback_loop::longest_run + clock.lookahead +
            clock.lag) *
               layout.sps +
           layout.num_taps_forward;
}

} // namespace

dfe_sequencer::dfe_sequencer(feedback_loop::core_type& core, const dfe_layout& layout,
                             const dfe_settings& settings)
    : d_clock(clock_for(layout, settings, is_plain(core))),
      d_loop(core, layout, history_length(layout, d_clock)), d_lock(layout),
      d_header(layout.constellation), d_is_plain(is_plain(core)), d_marks(latency() + 1)
{
    reset();
    set_settings(settings);
}

void dfe_sequencer::set_settings(const dfe_settings& settings)
{
    settings.validate();
    if (d_known.empty() != settings.training_sequence.empty() && d_taps == taps::none) {
        d_state = dfe_state::idle;
    }
    use_payload(false);
    if (settings.payload_constellation != d_settings.payload_constellation) {
        d_payload.reset();
        if (!settings.payload_constellation.empty()) {
            d_payload =
                std::make_shared<alphabet>(settings.payload_constellation, d_loop.points().size());
        }
    }
    d_settings = settings;
    d_known = known_symbols(settings, d_loop.points());
    const known_run run = first_known_run(d_known);
    const auto lag = static_cast<std::size_t>(d_clock.lag);
    const std::size_t waited_for = std::min(run.count, longest_midamble);
    const bool is_in_reach = run.first == 0 || (run.count > 0 && run.first + waited_for <= lag);
    d_lead = is_in_reach ? run.first : 0;
    d_preamble = !is_in_reach ? 0 : d_lead > 0 ? waited_for : run.count;
    d_payload_start = d_payload ? d_known.size() + settings.header_length
                                : std::numeric_limits<std::size_t>::max();
    if (settings.frame_length > 0) {
        d_position %= settings.frame_length;
    }
}

void dfe_sequencer::reset()
{
    std::fill(d_marks.begin(), d_marks.end(), marks{});
    use_payload(false);
    d_lock.reset();
    d_state = dfe_state::idle;
    d_taps = taps::none;
    d_slot = d_position = d_waited = d_metered = 0;
    d_clock.delay = 0;
    d_start = d_spoiled_until = d_last_marked = long_ago;
    d_power = 0;
}

bool dfe_sequencer::has_waited_long() const { return d_waited >= longest_wait; }

void dfe_sequencer::mark_start(std::int64_t symbol, double strength,
                               std::optional<double> frequency)
{
    marks& slot = marks_of(symbol + d_clock.lookahead + d_clock.lag);
    const double counted = strength > 0 ? strength : 0;
    if (frequency && counted > slot.strength) {
        slot.frequency = frequency;
    }
    slot.strength = std::max(slot.strength, counted);
}

void dfe_sequencer::mark_frequency(std::int64_t symbol, double frequency)
{
    marks_of(symbol + d_clock.lookahead + d_clock.lag).frequency = frequency;
}

void dfe_sequencer::mark_bad(std::int64_t symbol) { marks_of(symbol + d_clock.lag).is_bad = true; }

void dfe_sequencer::rewind(std::int64_t symbol, std::int64_t count)
{
    const carrier_loop& carrier = d_loop.carrier();
    const double turned = carrier.frequency() * static_cast<double>(count);
    d_loop.set_carrier(carrier.phasor() * std::polar(1.0, -turned), carrier.frequency());
    mark_bad(symbol); // for a while the taps hold samples from both sides of the jump
    d_lock.resume(symbol + static_cast<std::int64_t>(latency()));
}

const wide* dfe_sequencer::known_at(std::size_t position) const
{
    const bool known = position < d_known.size() && !std::isnan(d_known[position].real());
    return known ? &d_known[position] : nullptr;
}

lock_keeper::context dfe_sequencer::context(std::int64_t symbol, bool may_retrain)
{
    return {d_loop,     d_clock, points(), payload(), symbol, d_settings.carrier_bandwidth,
            may_retrain};
}

// In a fade the taps are kept, and their feedback makes even noise look clear.
double dfe_sequencer::clarity_of(const feedback_loop::symbol& made) const
{
    return d_loop.is_faded() ? 0 : points().clarity(made.soft, made.decision);
}

void dfe_sequencer::use_payload(bool in_payload)
{
    if (in_payload != d_in_payload) {
        d_in_payload = in_payload;
        d_loop.use_points(payload());
    }
}

feedback_loop::symbol dfe_sequencer::next(std::int64_t symbol, bool adapt)
{
    marks& marked = d_marks[d_slot];
    d_slot = d_slot + 1 == d_marks.size() ? 0 : d_slot + 1;
    if (marked.is_bad) {
        const dfe_layout& layout = d_loop.layout();
        d_spoiled_until = symbol + (layout.num_taps_forward + d_clock.delay) / layout.sps +
                          layout.num_taps_feedback + 1;
    }
    if (marked.strength >= 0 && !d_known.empty()) {
        take_start(symbol, marked, adapt);
    }
    marked = {};

    const bool is_spoiled = symbol <= d_spoiled_until;
    const mode usual = !adapt ? mode::freeze : is_spoiled ? mode::hold : mode::learn;
    if (d_known.empty()) {
        return next_blind(symbol, usual, is_spoiled);
    }
    if (d_settings.burst_length > 0 && symbol - d_start >= d_settings.burst_length) {
        d_state = dfe_state::idle;
    }
    if (d_state != dfe_state::idle) {
        return next_in_frame(symbol, usual, is_spoiled);
    }
    const auto result = passed_through(symbol);
    d_waited += d_taps == taps::none && result.soft != 0.0 ? 1 : 0;
    return result;
}

std::size_t dfe_sequencer::calm_span(std::int64_t symbol, bool adapt) const
{
    if (!d_loop.can_run(d_settings.carrier_bandwidth) || !adapt || d_state != dfe_state::deciding ||
        symbol <= std::max(d_last_marked, d_spoiled_until)) {
        return 0;
    }
    auto most = std::min<std::int64_t>(feedback_loop::longest_run, d_lock.until_verdict());
    if (d_known.empty()) {
        return most;
    }
    const bool is_in_header = d_payload && !(d_in_payload && d_position >= d_payload_start);
    if (!d_settings.adapt_after_training || is_in_header) {
        return 0;
    }
    if (d_settings.burst_length > 0) {
        most = std::min(most, d_start + d_settings.burst_length - symbol);
    }
    if (d_settings.frame_length > 0) {
        most = std::min(most, d_settings.frame_length - static_cast<std::int64_t>(d_position));
    }
    if (d_position >= d_known.size()) {
        return std::max<std::int64_t>(most, 0);
    }
    std::int64_t span = 0;
    while (span < most && !known_at(d_position + span)) {
        ++span;
    }
    return span;
}

std::size_t dfe_sequencer::run(std::int64_t symbol, std::size_t count, feedback_loop::symbol* made)
{
    const std::size_t done =
        d_loop.run(d_clock.newest(symbol), count, d_settings.carrier_bandwidth, made);
    if (done == 0) {
        *made = next(symbol, true);
        return 1;
    }
    const alphabet& in_use = points();
    for (const auto* each = made; each != made + done; ++each, ++symbol) {
        if (d_lock.add(symbol, each->decision, in_use.clarity(each->soft, each->decision))) {
            d_lock.judge(context(symbol, true));
        }
    }
    d_slot = symbol % d_marks.size();
    d_position += d_known.empty() ? 0 : done;
    if (d_position == static_cast<std::size_t>(d_settings.frame_length)) {
        d_position = 0;
    }
    return done;
}

// The output while nothing is equalized: the first input, scaled to unit power.
feedback_loop::symbol dfe_sequencer::passed_through(std::int64_t symbol)
{
    wide soft = d_loop.history().at(d_clock.nominal(symbol))[0];
    if (power_of(soft) > silent_power) {
        d_metered = std::min(d_metered + 1, metering);
        d_power += (power_of(soft) - d_power) / static_cast<double>(d_metered);
        soft /= std::sqrt(d_power);
    } else {
        soft = 0;
    }
    return {soft, d_header.nearest(soft)};
}

feedback_loop::symbol dfe_sequencer::next_blind(std::int64_t symbol, mode usual, bool is_spoiled)
{
    feedback_loop::symbol result;
    double clarity = 0;
    if (d_state == dfe_state::idle) {
        result = passed_through(symbol);
        result.decision = result.soft == 0.0 ? wide{} : result.decision;
    } else {
        result = d_loop.step(d_clock.newest(symbol), nullptr, usual, d_settings.carrier_bandwidth,
                             nullptr, is_spoiled);
        clarity = clarity_of(result);
        d_state = dfe_state::deciding;
    }
    if (d_lock.add(symbol, result.decision, clarity) &&
        d_lock.judge(context(symbol, usual != mode::freeze))) {
        d_state = dfe_state::deciding;
    }
    return result;
}

feedback_loop::symbol dfe_sequencer::next_in_frame(std::int64_t symbol, mode usual, bool is_spoiled)
{
    const wide* known = known_at(d_position);
    const bool learns = known != nullptr || d_settings.adapt_after_training;
    const mode asked = learns || usual == mode::freeze ? usual : mode::hold;
    use_payload(d_position >= d_payload_start);
    const auto result = d_loop.step(d_clock.newest(symbol), known, asked,
                                    d_settings.carrier_bandwidth, nullptr, is_spoiled);
    d_state = known ? dfe_state::training : dfe_state::deciding;
    if (known || (d_payload && !d_in_payload)) {
        d_lock.skip(symbol);
    }
    if (known && d_lead == 0 && usual != mode::hold &&
        symbol - d_start == static_cast<long>(d_position)) {
        review_training(symbol, power_of(result.decision - result.soft), usual == mode::learn);
    }
    if (d_lock.add(symbol, result.decision, clarity_of(result))) {
        const bool may_retrain =
            usual != mode::freeze && d_settings.adapt_after_training && !d_is_plain;
        d_lock.judge(context(symbol, may_retrain));
    }
    if (++d_position > d_lead && known) {
        const std::size_t trained = d_position - d_lead;
        if (trained == d_preamble ||
            (trained < d_preamble && trained % preamble_search::longest == 0)) {
            d_lock.review_training(context(symbol, false), static_cast<std::int64_t>(trained),
                                   trained == d_preamble);
        }
    }
    if (d_position == static_cast<std::size_t>(d_settings.frame_length)) {
        d_position = 0;
    }
    return result;
}

} // namespace gr::ortho

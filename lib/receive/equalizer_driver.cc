// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/equalizer_driver.h"

#include "dsp/clean_sample.h"
#include "lattice/slicer.h"

#include <utility>

namespace gr::ortho
{
namespace
{

constexpr std::int64_t frame_length = front_frame::length;
// A lock is known to be lost only so many symbols later, and a new signal may have begun by then.
constexpr std::int64_t least_held = 2 * frame_length;
// A signal's start is placed to so many symbols.
constexpr std::int64_t onset_step = 8;
// A symbol so many times the points' size comes of a surge, and might overflow what follows.
constexpr float wild = 1e6;
constexpr double worst_noise = 0.5; // of the power, at 0 dB
// Under this error, decisions show the carrier far better than any power of the symbols does.
constexpr double sure_mse = 0.1;
// In symbols: how often a lock is looked for, and how far one hop of a rewind gets.
constexpr std::int64_t lock_step = 32;
constexpr std::int64_t hop = 128;
// With no lock, the equalizer starts anew once the front end has retuned by so many radians a
// symbol. More would take it near 8-PSK's first alias.
constexpr double stale_tuning = 0.1;
// In radians a symbol: about the error of a preamble's estimate; what the equalizer's own loop is
// relieved of, before a long sweep takes it to its limit; and a step that it hardly feels.
constexpr double small_offset = 0.02;
constexpr double large_offset = 0.4;
constexpr double relief = 0.001;

std::int64_t frame_of(std::int64_t symbol)
{
    return (symbol + frame_length) / frame_length - 1; // a run-up may begin before the stream
}

dfe_layout equalizer_layout(const receiver_layout& layout)
{
    dfe_layout shape;
    shape.constellation = layout.constellation;
    shape.num_inputs = carrier_recovery::rows_for(layout);
    shape.num_taps_forward = layout.num_taps_forward;
    shape.num_taps_feedback = layout.num_taps_feedback;
    shape.lookahead = layout.lookahead;
    return shape;
}

dfe_settings equalizer_settings(const receiver_layout& layout)
{
    dfe_settings settings;
    settings.training_sequence = layout.training_sequence;
    settings.frame_length = layout.frame_length;
    return settings;
}

lattice_settings arithmetic(const receiver_layout& layout)
{
    return dfe_lattice_settings{layout.forgetting, {}}.joined();
}

std::optional<kernel::burst_detector> detector_for(const receiver_layout& layout)
{
    if (layout.training_sequence.empty()) {
        return std::nullopt;
    }
    burst_search search;
    search.training_sequence = layout.training_sequence;
    search.constellation = layout.constellation;
    search.num_inputs = carrier_recovery::rows_for(layout);
    search.num_taps_forward = layout.num_taps_forward;
    search.lookahead = layout.lookahead;
    return kernel::burst_detector(search);
}

} // namespace

equalizer_driver::equalizer_driver(const receiver_layout& layout)
    : d_equalizer(equalizer_layout(layout), equalizer_settings(layout), arithmetic(layout)),
      d_detector(detector_for(layout)), d_has_offset_rails(layout.modulation == "offset"),
      d_wild_power(wild * wild *
                   static_cast<float>(std::pow(slicer(layout.constellation).size(), 2))),
      d_lookahead(layout.lookahead),
      d_run_up(std::min(layout.num_taps_forward / 2 + layout.num_taps_feedback + 4, frame_length)),
      d_max_delay(frame_length + d_lookahead +
                  (d_detector ? static_cast<std::int64_t>(d_detector->max_delay() / 2)
                              : std::max<std::int64_t>(layout.replay, least_held))),
      d_samples(carrier_recovery::rows_for(layout), 2 * (d_max_delay + 4 * frame_length)),
      d_turned(1, 2 * frame_length), d_interleaved(d_samples.rows() * 2 * frame_length),
      d_soft(d_max_delay + 4 * frame_length), d_decisions(d_max_delay + 4 * frame_length),
      d_records(d_max_delay / frame_length + 8)
{
    reset();
}

void equalizer_driver::reset()
{
    d_equalizer.reset();
    if (d_detector) {
        d_detector->reset();
    }
    d_samples.clear();
    d_records.clear();
    d_soft.clear();
    d_decisions.clear();
    d_cursor = d_settled = d_first_kept = 0;
    d_last_locked = -least_held;
    d_turn = {};
    d_is_locked = d_has_started = d_has_found_preamble = false;
}

std::optional<double> equalizer_driver::residue() const
{
    if (!d_is_locked) {
        return std::nullopt;
    }
    // The front end may be some frames further on.
    const std::int64_t newest = d_samples.end() / (2 * frame_length) - 1;
    double residue = d_equalizer.carrier_offset() - d_turn.frequency;
    for (std::int64_t frame = (d_cursor + frame_length - 1) / frame_length; frame <= newest;
         ++frame) {
        residue -= d_records[frame].front.step.frequency;
    }
    return residue;
}

bool equalizer_driver::is_sure() const
{
    return d_is_locked && !d_has_offset_rails && d_equalizer.mse() < sure_mse;
}

void equalizer_driver::take(const front_frame& frame, bool adapt)
{
    const std::int64_t end = d_samples.end() / 2;
    d_records[end / frame_length - 1] = {frame, false, frame.frequency};
    d_equalizer.set_adapt(adapt);
    if (d_detector) {
        take_trained(end);
    } else {
        take_blind(frame, end, adapt);
    }
    const std::int64_t held = d_detector    ? 0
                              : d_is_locked ? least_held
                                            : d_max_delay - frame_length - d_lookahead;
    d_settled = std::max(d_settled, (d_cursor - d_lookahead - held) / frame_length * frame_length);
}

void equalizer_driver::read_equalized(std::int64_t first, sample* soft, sample* decisions) const
{
    d_soft.read(first, soft, frame_length);
    d_decisions.read(first, decisions, frame_length);
}

void equalizer_driver::read_filtered(std::int64_t first, std::int64_t lag, sample* soft) const
{
    std::fill_n(soft, frame_length, sample{});
    for (std::size_t input = 0; input < d_samples.rows(); ++input) {
        // Offset rails have been given the sum's phase already.
        const sample own = d_records[frame_of(first)].front.antennas.at(input);
        const sample weight = d_has_offset_rails ? std::abs(own) : std::conj(own);
        const front_loops::row x = d_samples.at(input, 2 * (first + lag));
        for (std::int64_t k = 0; k < frame_length; ++k) {
            soft[k] += times(weight, x[2 * k]);
        }
    }
}

// n samples of each input, from this sample on.
const equalizer_driver::sample* const*
equalizer_driver::interleaved(std::int64_t first, std::size_t n, const phase_curve& turn)
{
    for (std::size_t input = 0; input < d_samples.rows(); ++input) {
        front_loops::row row = d_samples.at(input, first);
        if (turn.phase != 0 || turn.frequency != 0) {
            d_loops.spin(row, {turn.phase, turn.frequency / 2}, 1, d_turned[0], n);
            row = d_turned[0];
        }
        sample* out = &d_interleaved[input * 2 * frame_length];
        d_simd.interleave(row, out, n);
        d_inputs.at(input) = out;
    }
    return d_inputs.data();
}

void equalizer_driver::run(std::int64_t end)
{
    while (d_cursor < end) {
        const std::int64_t frame = frame_of(d_cursor);
        const std::int64_t n = std::min(end, (frame + 1) * frame_length) - d_cursor;
        if (d_cursor == frame * frame_length) {
            hide_step(frame, 1);
        }
        std::array<sample, frame_length + 1> soft;
        std::array<sample, frame_length + 1> decisions;
        d_equalizer.process(interleaved(2 * d_cursor, 2 * n, d_turn),
                            {soft.data(), decisions.data(), nullptr, nullptr}, 2 * n);
        const std::int64_t first = d_cursor - d_lookahead;
        for (std::int64_t k = std::max({first, d_first_kept, d_settled}); k < first + n; ++k) {
            d_soft[k] = power_of(soft[k - first]) < d_wild_power ? soft[k - first] : sample{};
            d_decisions[k] = decisions[k - first];
        }
        d_turn.phase = std::remainder(d_turn.at(static_cast<double>(n)), 2 * M_PI);
        d_cursor += n;
        if (d_cursor % frame_length == 0) {
            close_frame();
        }
    }
}

void equalizer_driver::close_frame()
{
    frame_record& record = d_records[d_cursor / frame_length - 1];
    record.is_locked = d_equalizer.is_locked();
    const double offset = record.is_locked ? d_equalizer.carrier_offset() : 0;
    record.carrier_offset =
        record.front.frequency + (record.is_locked ? offset - d_turn.frequency : 0);
    if (std::abs(offset) > large_offset) {
        d_turn.frequency -= std::copysign(relief, offset);
    }
}

void equalizer_driver::take_trained(std::int64_t end)
{
    const sample* const* in = nullptr;
    const std::int64_t first = 2 * (end - frame_length);
    for (std::size_t done = 0; done < 2 * frame_length;) {
        in = interleaved(first, 2 * frame_length, {}); // anew, as run() uses the same memory
        done += d_detector->process(in, done, 2 * frame_length - done);
        if (const std::optional<burst> found = d_detector->found()) {
            run(found->start / 2);
            const double seen = found->carrier_offset + d_turn.frequency;
            // In a stream that is locked, the loop knows the carrier better than one preamble does.
            if (!d_equalizer.is_locked() ||
                std::abs(seen - d_equalizer.carrier_offset()) > 2 * small_offset) {
                d_turn.frequency -= seen;
            }
            d_equalizer.start_training(d_equalizer.certain);
            d_has_found_preamble = true;
        }
    }
    run(std::min(end, d_detector->settled() / 2));
    d_is_locked = d_equalizer.is_locked();
}

// Whether what the equalizer has seen so far was noise, another signal or another tuning.
bool equalizer_driver::has_begun(const front_frame& frame, std::int64_t end) const
{
    const bool has_risen = power(end - frame_length / 2, end) >
                           3 * power(end - 2 * frame_length, end - frame_length) + silent_power;
    const bool has_cleared =
        frame.is_clear && (frame.is_new || !d_records[frame_of(end) - 2].front.is_clear ||
                           (!d_has_started && end - d_last_locked > 2 * frame_length));
    return has_risen || has_cleared ||
           std::abs(d_turn.frequency + frame.step.frequency) > stale_tuning;
}

void equalizer_driver::take_blind(const front_frame& frame, std::int64_t end, bool adapt)
{
    if (d_is_locked) {
        seek(end, adapt);
    }
    if (!d_is_locked && adapt && has_begun(frame, end)) {
        const std::int64_t start = onset(end, worst_noise);
        run(start);
        d_equalizer.reset();
        // With no turn from this frame on, the equalizer finds the carrier near 0.
        d_turn = {};
        if (d_cursor == end - frame_length) {
            hide_step(frame_of(d_cursor), -1);
        }
        d_first_kept = std::min(start, d_cursor - d_lookahead);
        go_back(start);
        d_has_started = true;
    }
    seek(end, adapt);
}

// Runs the equalizer, and replays what a new lock has cost. A short burst may be over by the
// frame's end, so the lock is looked for more often.
void equalizer_driver::seek(std::int64_t end, bool adapt)
{
    while (d_cursor < end) {
        run(d_is_locked ? end : std::min(end, d_cursor + lock_step));
        const bool was_locked = std::exchange(d_is_locked, d_equalizer.is_locked());
        if (!d_is_locked) {
            continue;
        }
        // A lock that only flickered is not worth going back for.
        if (adapt && !was_locked && (d_has_started || d_cursor - d_last_locked > frame_length)) {
            replay();
        }
        d_has_started = false;
        d_last_locked = d_cursor;
    }
}

void equalizer_driver::replay()
{
    const std::int64_t end = d_cursor;
    const std::int64_t start = onset(end, std::min(d_equalizer.mse(), worst_noise));
    const auto rewind = [&](std::int64_t symbol) {
        d_equalizer.rewind(d_cursor - symbol);
        go_back(symbol);
    };
    d_first_kept = start - onset_step;
    // The carrier can be predicted only so far, so the way back is in hops, between which the loop
    // and the taps catch up.
    while (d_cursor - start > 2 * hop) {
        rewind(d_cursor - 2 * hop);
        run(d_cursor + hop);
    }
    // What lies before the start must teach it nothing, nor must a short burst count twice.
    d_equalizer.set_adapt(false);
    rewind(start - d_run_up);
    run(end - start > 2 * hop ? start + lock_step : end);
    d_equalizer.set_adapt(true);
    run(end);
    for (std::int64_t each = frame_of(start); each < frame_of(end); ++each) {
        d_records[each].is_locked = true;
    }
}

// Undoes what run() did to the cursor and the turn.
void equalizer_driver::go_back(std::int64_t symbol)
{
    while (d_cursor > symbol) {
        const std::int64_t frame = frame_of(d_cursor - 1);
        const std::int64_t target = std::max(symbol, frame * frame_length);
        d_turn = d_turn.from(static_cast<double>(target - d_cursor));
        d_cursor = target;
        if (target == frame * frame_length) {
            hide_step(frame, -1);
        }
    }
}

// The equalizer has its own hold on the carrier, and must not feel the front end's steps. With
// offset rails it cannot have: they are apart already, by the front end's phase.
void equalizer_driver::hide_step(std::int64_t frame, double sign)
{
    if (d_has_offset_rails) {
        return;
    }
    const phase_curve step = d_records[frame].front.step * sign;
    d_turn = {d_turn.phase + step.phase, d_turn.frequency + step.frequency};
}

double equalizer_driver::power(std::int64_t first, std::int64_t end) const
{
    double energy = 0;
    for (std::size_t input = 0; input < d_samples.rows(); ++input) {
        const front_loops::row row = d_samples.at(input, 2 * first);
        energy += d_simd.dot(row, row, 2 * (end - first)).real();
    }
    return energy / static_cast<double>(end - first);
}

// Where the present power began, among the symbols that are not yet final: the start that makes
// the most of the power's excess over a threshold (Page's test, backward). `noise` is the share
// of the power that is left without the signal.
std::int64_t equalizer_driver::onset(std::int64_t end, double noise) const
{
    const double threshold = 0.35 + 0.7 * noise;
    const double level = power(end - frame_length / 2, end);
    std::int64_t start = end - frame_length / 2;
    double excess = 0;
    double most = 0;
    for (std::int64_t first = start - onset_step; first >= d_settled && level > 0;
         first -= onset_step) {
        const double ratio = power(first, first + onset_step) / level;
        excess += std::min(ratio, 4 - ratio) - threshold; // a much stronger signal is another one
        if (excess > most) {
            most = excess;
            start = first;
        }
    }
    return start;
}

} // namespace gr::ortho

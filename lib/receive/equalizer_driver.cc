// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/equalizer_driver.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

constexpr std::int64_t frame_length = front_frame::length;
// A lock is known to be lost only so many symbols later, and a new signal may have begun by then.
constexpr std::int64_t least_held = 2 * frame_length;
// A signal's start is placed to so many symbols.
constexpr std::int64_t onset_step = 8;
// Symbols that fill the equalizer's delay lines after it is taken back.
constexpr std::int64_t run_up = 16;
// In radians a symbol: about the error of a preamble's estimate; what the equalizer's own loop is
// relieved of, before a long sweep takes it to its limit; and a step that it hardly feels.
constexpr double small_offset = 0.02;
constexpr double large_offset = 0.4;
constexpr double relief = 0.001;

dfe_layout equalizer_layout(const receiver_layout& layout)
{
    dfe_layout shape;
    shape.constellation = layout.constellation;
    shape.num_inputs = layout.num_inputs;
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
    lattice_settings settings;
    if (layout.forgetting) {
        settings.forgetting = *layout.forgetting;
    }
    return settings;
}

std::optional<kernel::burst_detector> detector_for(const receiver_layout& layout)
{
    if (layout.training_sequence.empty()) {
        return std::nullopt;
    }
    burst_search search;
    search.training_sequence = layout.training_sequence;
    search.constellation = layout.constellation;
    search.num_inputs = layout.num_inputs;
    search.num_taps_forward = layout.num_taps_forward;
    search.lookahead = layout.lookahead;
    return kernel::burst_detector(search);
}

} // namespace

equalizer_driver::equalizer_driver(const receiver_layout& layout)
    : d_equalizer(equalizer_layout(layout), equalizer_settings(layout), arithmetic(layout)),
      d_detector(detector_for(layout)), d_lookahead(layout.lookahead),
      d_max_delay(frame_length + d_lookahead +
                  (d_detector ? static_cast<std::int64_t>(d_detector->max_delay() / 2)
                              : std::max<std::int64_t>(layout.replay, least_held))),
      d_samples(layout.num_inputs, 2 * (d_max_delay + 4 * frame_length)),
      d_turned(1, 2 * frame_length), d_interleaved(layout.num_inputs * 2 * frame_length),
      d_soft(d_max_delay + 4 * frame_length), d_decisions(d_max_delay + 4 * frame_length),
      d_records(d_max_delay / frame_length + 8)
{
}

void equalizer_driver::reset()
{
    d_equalizer.reset();
    if (d_detector) {
        d_detector->reset();
    }
    d_samples.clear();
    d_cursor = d_settled = d_unlocked_frames = 0;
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

void equalizer_driver::run(std::int64_t end, std::int64_t first_kept)
{
    while (d_cursor < end) {
        const std::int64_t n = std::min(end - d_cursor, frame_length - d_cursor % frame_length);
        // An equalizer that has its own hold on the carrier must not feel the front end's steps.
        if (d_cursor % frame_length == 0 && (d_is_locked || d_detector)) {
            const phase_curve& step = d_records[d_cursor / frame_length].front.step;
            d_turn = {d_turn.phase + step.phase, d_turn.frequency + step.frequency};
        }
        std::array<sample, frame_length + 1> soft;
        std::array<sample, frame_length + 1> decisions;
        d_equalizer.process(interleaved(2 * d_cursor, 2 * n, d_turn),
                            {soft.data(), decisions.data(), nullptr, nullptr}, 2 * n);
        const std::int64_t first = d_cursor - d_lookahead;
        for (std::int64_t k = std::max({first, first_kept, d_settled}); k < first + n; ++k) {
            d_soft[k] = soft[k - first];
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

void equalizer_driver::take_blind(const front_frame& frame, std::int64_t end, bool adapt)
{
    run(end);
    const bool is_locked = d_equalizer.is_locked();
    const std::int64_t unlocked_frames = d_unlocked_frames;
    d_is_locked = is_locked;
    d_unlocked_frames = is_locked ? 0 : d_unlocked_frames + 1;
    if (!adapt) {
        return;
    }
    if (is_locked) {
        // A lock that only flickered is not worth going back for.
        if (unlocked_frames > 1 || (unlocked_frames > 0 && d_has_started)) {
            const std::int64_t start = onset(end);
            d_is_locked = false;
            d_equalizer.set_adapt(false);
            rewind(std::max<std::int64_t>(start - run_up, 0));
            run(end, start - onset_step);
            for (std::int64_t each = start / frame_length; each < end / frame_length; ++each) {
                d_records[each].is_locked = true;
            }
            d_is_locked = true;
        }
        d_has_started = false;
        return;
    }
    // What it has learned from noise, or from another signal, would only be in its way.
    const bool has_risen = power(end - frame_length / 2, end) >
                           3 * power(end - 2 * frame_length, end - frame_length) + silent_power;
    const bool has_cleared =
        frame.is_clear && (frame.is_new || !d_records[end / frame_length - 2].front.is_clear ||
                           (!d_has_started && d_unlocked_frames > 2));
    if (has_risen || has_cleared) {
        const std::int64_t start = onset(end);
        d_equalizer.reset();
        d_turn = {};
        d_cursor = start;
        run(end, start);
        d_has_started = true;
    }
}

// The equalizer's carrier goes on as if time did, so the samples are turned to meet it.
void equalizer_driver::rewind(std::int64_t symbol)
{
    const auto distance = static_cast<double>(d_cursor - symbol);
    const bool is_followed = d_records[d_cursor / frame_length - 1].front.is_clear &&
                             std::abs(d_equalizer.carrier_offset()) < small_offset &&
                             d_turn.frequency == 0;
    d_turn.phase += is_followed ? 0 : (d_equalizer.carrier_offset() - d_turn.frequency) * distance;
    d_cursor = symbol;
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
// the most of the power's excess over a threshold (Page's test, backward).
std::int64_t equalizer_driver::onset(std::int64_t end) const
{
    constexpr double threshold = 0.7; // noise alone has half the power of a signal at 0 dB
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

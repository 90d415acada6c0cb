// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/carrier_recovery.h"

#include "dsp/clean_sample.h"
#include "lattice/slicer.h"

#include <functional>

namespace gr::ortho
{
namespace
{

constexpr std::int64_t frame = front_frame::length;
constexpr std::size_t longest_span = clock_recovery::frame + 24;
// A sweep of 10^-3 rad a symbol squared is 230 Hz/s at 1200 Bd: a low orbit overhead at 70 cm.
constexpr double fastest_sweep = 1e-3;
// The middle of the band is good to about this, in radians a symbol. Following its every change
// would only disturb the equalizer's start.
constexpr double band_error = 0.2;
constexpr std::int64_t proven = 8; // clear frames, before a sure equalizer is given the line again
constexpr double surveyed = 768;   // symbols
// The share of the equalizer's carrier offset that is taken over in each frame. It is small enough
// for the equalizer to follow as the filter moves.
constexpr double steering = 1.0 / 8;

line_follower::design power_line(double order, bool is_of_edges)
{
    return {frame,
            is_of_edges ? 8 : 16,
            {{64, 64}, {128, 128}, {256, 256}, {512, 512}, {1536, 512}},
            4,
            M_PI,
            order * fastest_sweep,
            400,
            0.3,
            0,
            is_of_edges};
}

} // namespace

// The power whose line gives the carrier's phase with the least error, noise aside.
carrier_recovery::symmetry carrier_recovery::symmetry_of(const receiver_layout& layout)
{
    if (layout.modulation == "offset") {
        return {};
    }
    const slicer points(layout.constellation);
    const auto count = static_cast<double>(layout.constellation.size());
    symmetry best;
    double best_merit = 0;
    for (int squarings = 1; squarings <= 4; ++squarings) {
        for (const bool favours_corners : {false, true}) {
            const symmetry each{squarings, favours_corners};
            std::complex<double> sum;
            double energy = 0;
            for (std::size_t i = 0; i < layout.constellation.size(); ++i) {
                const double size = std::pow(power_of(points[i]), favours_corners ? 2 : 1);
                sum += std::polar(size, each.order() * std::arg(points[i]));
                energy += size * size;
            }
            const double merit = power_of(sum) / (count * energy * each.order() * each.order());
            if (merit > 1.01 * best_merit + 1e-9) {
                best_merit = merit;
                best = {squarings, favours_corners, std::arg(sum)};
            }
        }
    }
    return best;
}

carrier_recovery::carrier_recovery(const receiver_layout& layout)
    : d_has_offset_rails(layout.modulation == "offset"),
      d_turn(layout.modulation == "pi/4" ? M_PI / 4 : 0), d_symmetry(symmetry_of(layout)),
      d_line(power_line(d_symmetry.order(), d_has_offset_rails)),
      d_samples(layout.num_inputs, 2 * longest_span), d_combined(3, 2 * longest_span),
      d_past_weights(2 * (lookahead + longest_span) / frame)
{
    reset();
}

void carrier_recovery::reset()
{
    d_line.reset();
    d_weights = {};
    d_limiter.reset();
    d_measured = 0;
    d_frequency = 0;
    d_taken = {};
    d_clear_frames = 0;
    d_is_following = false;
}

void carrier_recovery::survey(sample_store& store, double time, bool is_steady)
{
    if (!is_steady && d_clear_frames == 0) {
        d_frequency = retuned(store, time, d_frequency);
    }
}

// The middle of the band before this time, if it is clearly not at this frequency.
double carrier_recovery::retuned(sample_store& store, double end, double frequency) const
{
    const double centre = store.band_centre(end - surveyed, end).value_or(frequency);
    const double tolerance = std::min(band_error, M_PI / 4 / d_symmetry.order());
    return std::abs(centre - frequency) > tolerance ? centre : frequency;
}

void carrier_recovery::measure(sample_store& store, const clock_recovery& clock)
{
    const std::int64_t n = clock.timed() - d_measured;
    if (n > 0) {
        const double start = clock.time_of(d_measured);
        const double step = clock.time_of(d_measured + 1) - start;
        d_has_offset_rails ? measure_rails(store, start, step, n)
                           : measure_symbols(store, start, step, n);
        // A frame has the weights that its middle was measured with.
        for (std::int64_t each = (d_measured + frame / 2) / frame;
             each * frame + frame / 2 <= d_measured + n; ++each) {
            d_past_weights[each] = d_weights;
        }
        d_measured += n;
    }
}

void carrier_recovery::measure_symbols(sample_store& store, double start, double step,
                                       std::size_t n)
{
    const front_loops::row y = d_combined[0];
    read_combined(store, start, step, n);
    // The line must not depend on how each span was tuned, so the carrier is put back.
    const phase_curve back{-d_turn * static_cast<double>(d_measured % 8),
                           d_frequency * step - d_turn};
    d_loops.spin(y, back, 1, y, n);
    d_loops.strip_modulation(y, d_symmetry.squarings, d_symmetry.favours_corners, n);
    d_line.push(y, n);
}

// Offset rails cancel in a square, except at the band's edges, where each is seen alone.
void carrier_recovery::measure_rails(sample_store& store, double start, double step, std::size_t n)
{
    constexpr std::size_t margin = 3; // symbols that the edges' filters reach each way
    const std::size_t count = n + 2 * margin;
    read_combined(store, start - margin * step, step / 2, 2 * count);
    const front_loops::row on = d_combined[1];
    const front_loops::row between = d_combined[2];
    for (std::size_t i = 0; i < count; ++i) {
        on.set(i, d_combined[0][2 * i]);
        between.set(i, d_combined[0][2 * i + 1]);
    }
    const front_loops::row upper = d_combined[0];
    const front_loops::row lower = d_samples[0];
    d_loops.band_edges(on + 2, between + 2, upper, lower, n + 2);
    for (const front_loops::row edge : {upper, lower}) {
        d_loops.narrow_edge(edge, n);
        d_loops.spin(edge, {d_frequency * step * margin, d_frequency * step}, 1, edge, n);
        d_loops.strip_modulation(edge, 1, false, n);
    }
    d_simd.add_scaled(upper, 1, lower, n);
    d_line.push(upper, n);
}

// Leaves the antennas' sum in d_combined[0], at about unit power.
void carrier_recovery::read_combined(sample_store& store, double start, double step, std::size_t n)
{
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        store.tune(input, start, start + step * static_cast<double>(n), d_frequency);
        store.read(start, step, d_samples[input], n);
        (d_samples[input] + n).clear(simd::max_lanes);
    }
    combine(store.inputs(), n);
    d_limiter.apply(d_combined.rows(), 1, n);
}

// Maximal-ratio combining, by one step of power iteration a span. That keeps the phase of the sum.
void carrier_recovery::combine(std::size_t inputs, std::size_t n)
{
    const front_loops::row y = d_combined[0];
    if (inputs == 1) {
        d_weights[0] = 1;
        y.copy_from(d_samples[0], n + simd::max_lanes);
        return;
    }
    const simd::row_sum<sample> sum{d_samples.rows(), d_weights.data(), inputs, 0};
    const auto energy_of = [&](front_loops::row x) {
        return static_cast<double>(d_simd.dot(x, x, n).real());
    };
    d_simd.combine(y, nullptr, sum, n);
    // Weights that do worse than one antenna belong to another signal, or to none.
    for (std::size_t input = 0; input < inputs; ++input) {
        if (energy_of(d_samples[input]) > 1.5 * energy_of(y)) {
            y.copy_from(d_samples[input], n + simd::max_lanes);
        }
    }
    const double energy = energy_of(y);
    if (energy <= silent_power) {
        return;
    }
    float norm = 0;
    for (std::size_t input = 0; input < inputs; ++input) {
        d_weights[input] = d_simd.dot(y, d_samples[input], n) / static_cast<float>(energy);
        norm += power_of(d_weights[input]);
    }
    for (sample& weight : d_weights) {
        weight /= std::sqrt(norm);
    }
    d_simd.combine(y, nullptr, sum, n);
}

void carrier_recovery::choose_alias(sample_store& store, double time, std::optional<double> residue,
                                    phase_curve& line)
{
    // Up to the fourth power, every promised carrier is nearer to 0 than its aliases are, so the
    // band is believed only in part.
    const double trust = d_symmetry.squarings <= 2 ? 0.7 : 1;
    const double centre =
        residue ? d_taken.frequency + *residue
                : trust * store.band_centre(time - frame, time + lookahead).value_or(0);
    const double turns = std::round((d_symmetry.order() * centre - line.frequency) / (2 * M_PI));
    line.frequency += 2 * M_PI * turns;
    d_line.shift(2 * M_PI * turns);
}

// Turns the frame in d_samples[0], and the sample after it.
void carrier_recovery::take_out(const phase_curve& turn,
                                const std::optional<phase_wander::knots>& wander)
{
    const front_loops::row y = d_samples[0];
    if (!wander) {
        d_loops.spin(y, turn, 1, y, 2 * frame + 1);
        return;
    }
    constexpr std::size_t piece = 2 * phase_wander::block;
    for (std::size_t i = 0; i < wander->size(); ++i) {
        const double phase = wander->at(i) / d_symmetry.order();
        const double next = wander->at(std::min(i + 1, wander->size() - 1)) / d_symmetry.order();
        phase_curve own = turn.from(static_cast<double>(i * piece));
        own.phase -= phase;
        own.frequency -= (next - phase) / piece;
        d_loops.spin(y + i * piece, own, 1, y + i * piece, piece);
    }
}

front_frame carrier_recovery::next(sample_store& store, const clock_recovery& clock,
                                   std::optional<double> residue, bool is_sure, sliding_rows& out)
{
    const std::int64_t symbol = d_line.position();
    const double start = clock.time_of(symbol);
    const double step = (clock.time_of(symbol + frame - 1) - start) / (frame - 1);
    const double order = d_symmetry.order();
    d_line.expect(d_line.found_frequency() ? std::nullopt : clock.doubled_carrier());
    const front_loops::row items = d_line.items(phase_wander::margin);
    line_follower::frame_fit fit = d_line.next(residue.has_value());
    const bool has_appeared = fit.is_new || (fit.is_clear && d_clear_frames == 0 && !residue);
    d_clear_frames = fit.is_clear ? d_clear_frames + 1 : 0;
    const bool was_following = d_is_following;
    d_is_following = fit.is_found && (!is_sure || d_clear_frames > (was_following ? 0 : proven));
    const auto wander = d_is_following ? d_wander.find(items, fit.curve) : std::nullopt;
    const double wandered = wander ? wander->back() : 0;
    d_line.turn(wandered);

    phase_curve carrier{d_taken.phase, d_taken.frequency + steering * residue.value_or(0)};
    bool is_abrupt = true;
    if (d_is_following) {
        if (has_appeared || !was_following) {
            choose_alias(store, start, residue, fit.curve);
        }
        carrier = fit.curve * (1 / order);
        carrier.phase =
            d_taken.phase +
            std::remainder(fit.curve.phase - d_symmetry.phase - order * d_taken.phase, 2 * M_PI) /
                order;
        is_abrupt = has_appeared || !was_following;
    } else if (!residue) {
        carrier.frequency = retuned(store, start + frame + lookahead, carrier.frequency);
    }
    if (fit.is_clear || residue) {
        d_frequency = carrier.from(frame).frequency;
    }
    const phase_curve change{carrier.phase - d_taken.phase,
                             is_abrupt ? carrier.frequency - d_taken.frequency : 0};
    d_taken = carrier.from(frame);
    d_taken.frequency = d_is_following ? d_line.frequency() / order : d_taken.frequency;
    d_taken.phase = std::remainder(d_taken.phase + wandered / order, 2 * M_PI);

    const double tuned = carrier.from(frame / 2.0).frequency;
    const phase_curve rest{-carrier.phase - d_turn * static_cast<double>(symbol % 8),
                           (tuned * step - carrier.frequency - d_turn) / 2, -carrier.sweep / 4};
    const front_frame::weights& antennas = d_past_weights[symbol / frame];
    const sample half_turn = std::polar(1.0F, static_cast<float>(d_turn / 2));
    const std::int64_t first = out.append(2 * frame);
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        const front_loops::row y = d_samples[0];
        store.tune(input, start, start + step * (frame + 1), tuned);
        store.read(start, step / 2, y, 2 * frame + 1);
        // Rails can be told apart only on an antenna that has the phase of the sum.
        const double own_phase = d_has_offset_rails ? std::arg(antennas.at(input)) : 0;
        take_out({rest.phase - own_phase, rest.frequency, rest.sweep}, wander);
        // Both samples of a symbol are turned back alike. An even turn would move the band off the
        // carrier, and the equalizer would take its lock for an alias.
        for (std::int64_t i = 1; d_turn != 0 && i < 2 * frame; i += 2) {
            y.set(i, times(y[i], half_turn));
        }
        // With its late rail read half a symbol later, an offset signal is an ordinary one.
        out.at(input, first).copy_from({y.re, y.im + (d_has_offset_rails ? 1 : 0)}, 2 * frame);
        if (const std::size_t row = store.inputs() + input; row < out.rows()) {
            out.at(row, first).copy_from({y.im, y.re + 1}, 2 * frame);
            std::transform(y.im, y.im + 2 * frame, out.at(row, first).re, std::negate());
        }
    }
    return {tuned,      change,         fit.is_clear,
            fit.is_new, d_is_following, clock.reading_at(start + frame / 2.0),
            antennas};
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/clock_recovery.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

// The edges' product is summed over so many symbols for one item of its line.
constexpr std::int64_t group = 8;
constexpr std::size_t margin = 2; // symbols that band_edges reads around a frame
constexpr std::size_t padded = clock_recovery::frame + 2 * margin;
constexpr double fastest = 3000e-6;

enum work_row : std::size_t { upper, lower, first_line, second_line, ones, work_rows };

// A strength of 1000 gives the time to 0.004 symbols. Only a notch at a band edge makes the line
// so weak that it needs the longest window, of 16384 symbols.
line_follower::design product_line()
{
    return {clock_recovery::frame / group,
            8,
            {{16, 16}, {32, 32}, {64, 64}, {192, 64}, {448, 64}, {960, 64}, {1984, 64}},
            5,
            2 * M_PI * fastest * group,
            0,
            1000};
}

// These lines lie at twice the carrier, so they may be anywhere, and sweep.
line_follower::design squared_edge_line()
{
    return {clock_recovery::frame,
            16,
            {{128, 128}, {256, 256}, {512, 512}, {1536, 512}},
            3,
            M_PI,
            1e-3,
            1000};
}

} // namespace

clock_recovery::clock_recovery(std::size_t inputs, bool has_offset_rails, std::size_t kept_symbols)
    : d_has_offset_rails(has_offset_rails),
      d_lines(has_offset_rails ? 2 : 1,
              line_follower(has_offset_rails ? squared_edge_line() : product_line())),
      d_samples(2 * inputs, padded), d_work(work_rows, frame), d_energies(inputs),
      d_sensors(inputs), d_times(kept_symbols)
{
    std::fill_n(d_work[ones].re, group, 1);
}

void clock_recovery::reset()
{
    for (line_follower& line : d_lines) {
        line.reset();
    }
    d_sensors.reset();
    d_times.clear();
    d_measured = d_placed = d_timed = 0;
    d_leader = 0;
    d_phase = d_offset = 0;
    d_is_found = false;
}

void clock_recovery::advance(sample_store& store, double carrier, bool is_steady)
{
    measure(store, carrier);
    if (d_lines[0].is_ready()) {
        place_symbols(is_steady);
    }
}

void clock_recovery::measure(sample_store& store, double carrier)
{
    const double start = static_cast<double>(d_measured) - margin;
    double energy = 0;
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        store.tune(input, start, start + padded, carrier);
        d_energies[input] = 0;
        for (const std::size_t half : {0, 1}) {
            const front_loops::row row = d_samples[2 * input + half];
            store.read(start + 0.5 * static_cast<double>(half), 1, row, padded);
            d_energies[input] += d_simd.dot(row + margin, row + margin, frame).real();
        }
        energy += d_energies[input];
    }
    const bool is_sounding = energy > silent_power;
    d_sensors.observe(d_energies, is_sounding ? frame : 0, frame);

    // Every frame counts alike, so that a click or a strong burst does not hide what follows.
    const auto gain = static_cast<float>(is_sounding ? std::sqrt(frame / energy) : 0);
    d_work[first_line].clear(frame);
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        d_simd.scale(d_samples[2 * input], gain, padded);
        d_simd.scale(d_samples[2 * input + 1], gain, padded);
    }
    // Squares from different antennas have phases of their own, and might cancel. One antenna
    // leads until another has twice its power.
    const auto strongest = std::max_element(d_energies.begin(), d_energies.end());
    d_leader = *strongest > 2 * d_energies[d_leader] ? strongest - d_energies.begin() : d_leader;
    for (std::size_t input = 0; input < store.inputs(); ++input) {
        if (!d_has_offset_rails || input == d_leader) {
            add_lines(input, carrier);
        }
    }
    if (d_has_offset_rails) {
        d_lines[0].push(d_work[first_line], frame);
        d_lines[1].push(d_work[second_line], frame);
    } else {
        d_loops.block_sums(d_work[first_line], d_work[ones], group, d_work[upper], frame / group);
        d_lines[0].push(d_work[upper], frame / group);
    }
    d_measured += frame;
}

void clock_recovery::add_lines(std::size_t input, double carrier)
{
    const front_loops::row high = d_work[upper];
    const front_loops::row low = d_work[lower];
    d_loops.band_edges(d_samples[2 * input] + margin, d_samples[2 * input + 1] + margin, high, low,
                       frame);
    const front_loops::row first = d_work[first_line];
    if (!d_has_offset_rails) {
        for (std::int64_t i = 0; i < frame; ++i) {
            first.set(i, first[i] + times(high[i], std::conj(low[i])));
        }
        return;
    }
    // The squares keep the carrier's phase, which must not depend on how each frame was tuned.
    for (const auto& [edge, line] : {std::pair(high, first), std::pair(low, d_work[second_line])}) {
        d_loops.spin(edge, {carrier * margin, carrier}, 1, line, frame);
        d_loops.strip_modulation(line, 1, false, frame);
    }
}

// The clock at time t stands at t + phase / (2 pi) symbols.
void clock_recovery::place_symbols(bool is_steady)
{
    const line_follower::frame_fit fit = d_lines[0].next(is_steady);
    double start = 0;
    double end = 0;
    if (d_has_offset_rails) {
        const line_follower::frame_fit other = d_lines[1].next(is_steady);
        const double apart =
            fit.curve.at(frame) - fit.curve.phase - other.curve.at(frame) + other.curve.phase;
        const double rate = std::remainder(apart / frame, 2 * M_PI) / 2;
        d_is_found = fit.is_found && other.is_found && std::abs(rate) < 2 * M_PI * fastest;
        // Half a symbol on, with the rails swapped, is the same signal.
        start =
            d_phase +
            (d_is_found ? std::remainder((fit.curve.phase - other.curve.phase) / 2 - d_phase, M_PI)
                        : 0);
        end = start + frame * (d_is_found ? rate : 2 * M_PI * d_offset);
    } else {
        constexpr double first_symbol =
            -(group - 1.0) / (2 * group); // an item stands for its middle
        d_is_found = fit.is_found;
        start = fit.curve.at(first_symbol);
        end = fit.curve.at(first_symbol + static_cast<double>(frame) / group);
    }
    d_phase = end;
    const double rate = 1 + (end - start) / (2 * M_PI * frame);
    d_offset += (rate - 1 - d_offset) * (d_is_found && is_steady ? 0.125 : 1);
    const auto origin = static_cast<double>(d_placed);
    const double clock = origin + start / (2 * M_PI);
    const double period = 1 / rate;
    for (; static_cast<double>(d_timed) < clock + rate * frame; ++d_timed) {
        d_times[d_timed] = origin + (static_cast<double>(d_timed) - clock) * period;
    }
    d_placed += frame;
}

} // namespace gr::ortho

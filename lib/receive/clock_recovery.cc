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
constexpr double fastest = 0.01; // small satellites have clocks that far off
constexpr double likely = 0.003;

enum work_row : std::size_t { upper, lower, ones, work_rows };

// A strength of 1000 gives the time to 0.004 symbols. Only a notch at a band edge makes the line
// so weak that it needs the longest window, of 16384 symbols.
line_follower::design product_line()
{
    return {clock_recovery::frame / group,
            8,
            {{16, 16}, {32, 32}, {64, 64}, {192, 64}, {448, 64}, {960, 64}, {1984, 64}},
            6,
            2 * M_PI * fastest * group,
            0,
            1000,
            0,
            2 * M_PI * likely * group,
            false};
}

// These lines lie at twice the carrier, so they may be anywhere, and sweep.
line_follower::design squared_edge_line()
{
    return {clock_recovery::frame,
            8,
            {{128, 128}, {256, 256}, {512, 512}, {1536, 512}, {3584, 512}},
            5,
            M_PI,
            1e-3,
            1000,
            0,
            0,
            true};
}

} // namespace

clock_recovery::clock_recovery(std::size_t inputs, bool has_offset_rails, std::size_t kept_symbols)
    : d_has_offset_rails(has_offset_rails),
      d_lines(has_offset_rails ? 2 : 1,
              line_follower(has_offset_rails ? squared_edge_line() : product_line())),
      d_samples(2 * inputs, padded), d_work(work_rows, padded),
      d_products(2 * inputs, frame / group), d_energies(inputs), d_sensors(inputs),
      d_times(kept_symbols), d_readings(kept_symbols / frame)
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
    d_limiter.reset();
    d_combiner.reset();
    d_measured = d_placed = d_timed = d_risen = 0;
    d_leader = 0;
    d_phase = d_offset = 0;
    d_is_found = false;
}

void clock_recovery::advance(sample_store& store, double carrier, bool is_steady)
{
    measure(store, carrier);
    is_steady = is_steady && d_placed >= d_risen;
    d_has_offset_rails ? push_squares(carrier) : push_product(is_steady);
    d_measured += frame;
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

    if (d_limiter.apply(d_samples.rows(), d_samples.size(), padded)) {
        d_risen = d_measured + frame;
    }
}

void clock_recovery::find_edges(std::size_t input)
{
    d_loops.band_edges(d_samples[2 * input] + margin, d_samples[2 * input + 1] + margin,
                       d_work[upper], d_work[lower], frame);
    for (const front_loops::row edge : {d_work[upper], d_work[lower]}) {
        d_loops.narrow_edge(edge, frame);
        (edge + (frame - 2)).clear(2);
    }
}

void clock_recovery::push_product(bool is_steady)
{
    for (std::size_t input = 0; input < d_energies.size(); ++input) {
        find_edges(input);
        d_loops.edge_products(d_work[upper], d_work[lower], frame);
        for (const work_row kind : {upper, lower}) {
            d_loops.block_sums(d_work[kind], d_work[ones], group, d_products[2 * input + kind],
                               frame / group);
        }
    }
    d_combiner.combine(d_products.rows(), d_products.size(), frame / group, is_steady);
    d_lines[0].push(d_products[0], frame / group);
}

void clock_recovery::push_squares(double carrier)
{
    // Squares from different antennas have phases of their own, and might cancel. One antenna
    // leads until another has twice its power.
    const auto strongest = std::max_element(d_energies.begin(), d_energies.end());
    d_leader = *strongest > 2 * d_energies[d_leader] ? strongest - d_energies.begin() : d_leader;
    find_edges(d_leader);
    // The squares keep the carrier's phase, which must not depend on how each frame was tuned.
    for (const work_row side : {upper, lower}) {
        const front_loops::row edge = d_work[side];
        d_loops.spin(edge, {carrier * (margin + 1), carrier}, 1, edge, frame);
        d_loops.strip_modulation(edge, 1, false, frame);
        d_lines[side].push(edge, frame);
    }
}

// The clock at time t stands at t + phase / (2 pi) symbols.
void clock_recovery::place_symbols(bool is_steady)
{
    // The squares of both edges lie near twice the carrier, so one that is found points to the
    // other.
    const auto point = [&](std::size_t from, std::size_t to) {
        const bool is_lost = !d_lines[to].found_frequency();
        d_lines[to].expect(is_lost ? d_lines[from].found_frequency() : std::nullopt);
    };
    if (d_has_offset_rails) {
        point(lower, upper);
    }
    const line_follower::frame_fit fit = d_lines[0].next(is_steady);
    double start = 0;
    double end = 0;
    if (d_has_offset_rails) {
        point(upper, lower);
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
            -(group + 1.0) / (2 * group); // an item stands for its middle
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
    d_readings[d_placed / frame] = {d_offset, d_is_found};
    d_placed += frame;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sensor_monitor.h"
#include "receive/level_limiter.h"
#include "receive/line_combiner.h"
#include "receive/line_follower.h"
#include "receive/sample_store.h"

namespace gr::ortho
{

/// Finds the time of each symbol from the band's two edges, which carry the same data one symbol
/// rate apart (Godard's method). Their product is a line whose phase is the clock's, whatever the
/// carrier. With offset rails that product has no line, but the square of each edge has one, and
/// the clock is half their difference.
class clock_recovery
{
public:
    static constexpr std::int64_t frame = 256;
    /// How far it reads past the symbols that it has timed.
    static constexpr std::int64_t lookahead = 512;

    clock_recovery(std::size_t inputs, bool has_offset_rails, std::size_t kept_symbols);

    /// The time up to which the store must be readable for advance().
    double needs() const { return static_cast<double>(d_measured + frame + 2); }
    /// Measures a frame with the filter on this carrier, and times an earlier one.
    void advance(sample_store& store, double carrier, bool is_steady);

    /// The symbols before this one have their times.
    std::int64_t timed() const { return d_timed; }
    double time_of(std::int64_t symbol) const { return d_times[symbol]; }
    struct reading {
        double offset = 0; ///< the share by which symbols come faster than nominal
        bool is_found = false;
    };
    const reading& reading_at(double time) const
    {
        return d_readings[static_cast<std::int64_t>(time) / frame];
    }
    /// With offset rails, about twice the carrier, if it has seen that.
    std::optional<double> doubled_carrier() const
    {
        return d_has_offset_rails && d_is_found ? d_lines[0].found_frequency() : std::nullopt;
    }
    input_set dead_inputs() const { return d_sensors.dead(); }

    void reset();

private:
    void measure(sample_store& store, double carrier);
    void find_edges(std::size_t input);
    void push_product(bool is_steady);
    void push_squares(double carrier);
    void place_symbols(bool is_steady);

    bool d_has_offset_rails;
    front_loops d_loops = front_loops::get();
    simd::primitives<std::complex<float>> d_simd = simd::primitives<std::complex<float>>::get();
    std::vector<line_follower> d_lines;
    simd::planes<std::complex<float>> d_samples; // on and between the symbols, for each input
    simd::planes<std::complex<float>> d_work;
    simd::planes<std::complex<float>> d_products; // two for each input
    line_combiner d_combiner;
    std::vector<double> d_energies;
    sensor_monitor d_sensors;
    level_limiter d_limiter;
    ring<double> d_times;
    ring<reading> d_readings; // for each frame
    std::int64_t d_measured = 0;
    std::int64_t d_placed = 0; // in time
    std::int64_t d_timed = 0;
    std::int64_t d_risen = 0; // the time up to which a rise in power may be a new signal
    std::size_t d_leader = 0;
    double d_phase = 0; // at d_placed
    double d_offset = 0;
    bool d_is_found = false;
};

} // namespace gr::ortho

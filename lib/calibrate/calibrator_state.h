// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibrate/calibration_book.h"
#include "calibrate/channel_meter.h"
#include "calibrate/slip_watch.h"
#include "dsp/sensor_monitor.h"

namespace gr::ortho::kernel
{

/// The calibrator's parts, and what is done as the samples pass.
struct array_calibrator::state {
    enum class alignment { unbroken, mended_by_tags, mended_by_watch, out_of_step };

    /// A calibration that waits for the first sample of its frequency to reach the output.
    struct retune {
        std::uint64_t due;
        ortho::calibration values;
    };

    explicit state(const calibrator_layout& given);

    /// Takes as many of n samples as come before the next event, and returns that number.
    std::size_t advance(const sample* const* in, sample* const* out, std::size_t num_outputs,
                        std::size_t first, std::size_t n, bool adapts);
    /// Makes `applied` correct the next output.
    void apply_now();
    /// Makes it correct the next input, once that is at the output.
    void apply_after_latency();
    /// Sets the gap delays from the losses.
    void realign(alignment how);
    void forget_stream();
    void forget_calibration();
    bool is_dead(std::size_t input) const;

    calibrator_layout layout;
    bool expects_emitter = false; // the user gave a signature
    std::size_t inputs;
    long common_delay;
    std::vector<input_line> lines;
    channel_meter meter;
    correction filters;
    slip_watch watch;
    sensor_monitor monitor;
    calibration_book book; // `applied` is filed only when it is replaced, as that allocates
    calibration_entry applied;
    ortho::calibration found;
    std::vector<retune> retunes;
    std::size_t retunes_done = 0;
    std::vector<double> quality;  // at present
    std::vector<long> losses;     // the samples that each input has lost
    std::vector<long> gap_delays; // the delay that makes up for each input's lost samples
    std::vector<long> slips;      // found by the present look
    std::vector<double> energies;
    simd::primitives<bin> loops = simd::primitives<bin>::get();
    samples<bin> cleaned; // a piece that had bad samples
    simd::planes<bin> scratch;
    std::optional<double> frequency;
    std::uint64_t now = 0;
    std::uint64_t next_look = 0;
    std::size_t captured = 0;
    bool is_measuring = false;
    bool is_calibrated = false;
    bool has_failed = false;
    alignment stream = alignment::unbroken;
    std::uint64_t gaps = 0;
    std::uint64_t bad_samples = 0;

private:
    void take(std::size_t input, const bin* in, std::size_t n);
    void finish_measuring();
    void look(bool mends);
};

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/burst_detector.h>
#include <gnuradio/ortho/kernel/lattice_dfe.h>

#include "receive/carrier_recovery.h"

namespace gr::ortho
{

/// Leads the equalizer over the front end's samples. With a training sequence, it starts it at
/// each preamble. With none, it starts it where a signal begins, and once it has locked, takes it
/// back there, so that no symbols are spent on learning.
class equalizer_driver
{
public:
    using sample = std::complex<float>;

    explicit equalizer_driver(const receiver_layout& layout);

    /// The most symbols by which settled() trails the front end.
    std::int64_t max_delay() const { return d_max_delay; }

    /// The front end appends a frame to these, and then calls take().
    sliding_rows& samples() { return d_samples; }
    void take(const front_frame& frame, bool adapt);

    /// The symbols before this one are final.
    std::int64_t settled() const { return d_settled; }
    /// A frame's length of the equalizer's symbols.
    void read_equalized(std::int64_t first, sample* soft, sample* decisions) const;
    /// The matched filter's symbols for the frame that begins at `first`, so many symbols later.
    void read_filtered(std::int64_t first, std::int64_t lag, sample* soft) const;

    struct frame_record {
        front_frame front;
        bool is_locked = false;
        double carrier_offset = 0;
    };
    const frame_record& record(std::int64_t frame) const { return d_records[frame]; }

    /// The carrier offset that the front end leaves, if the equalizer is locked.
    std::optional<double> residue() const;
    /// Whether the equalizer follows the carrier better than a weak line could.
    bool is_sure() const;
    bool has_found_preamble() const { return d_has_found_preamble; }
    const kernel::lattice_dfe<sample>& equalizer() const { return d_equalizer; }

    void reset();

private:
    void take_blind(const front_frame& frame, std::int64_t end, bool adapt);
    void take_trained(std::int64_t end);
    const sample* const* interleaved(std::int64_t first, std::size_t n, const phase_curve& turn);
    bool has_begun(const front_frame& frame, std::int64_t end) const;
    void seek(std::int64_t end, bool adapt);
    void run(std::int64_t end);
    void close_frame();
    void replay();
    void go_back(std::int64_t symbol);
    void hide_step(std::int64_t frame, double sign);
    double power(std::int64_t first, std::int64_t end) const;
    std::int64_t onset(std::int64_t end, double noise) const;

    front_loops d_loops = front_loops::get();
    simd::primitives<sample> d_simd = simd::primitives<sample>::get();
    kernel::lattice_dfe<sample> d_equalizer;
    std::optional<kernel::burst_detector> d_detector;
    bool d_has_offset_rails;
    float d_wild_power;
    std::int64_t d_lookahead;
    std::int64_t d_run_up; // symbols that fill the equalizer's delay lines after a rewind
    std::int64_t d_max_delay;
    sliding_rows d_samples;
    simd::planes<sample> d_turned;
    std::vector<sample> d_interleaved;
    std::array<const sample*, 8> d_inputs{};
    ring<sample> d_soft;
    ring<sample> d_decisions;
    ring<frame_record> d_records;

    std::int64_t d_cursor = 0; // the next symbol for the equalizer
    std::int64_t d_settled = 0;
    std::int64_t d_first_kept = 0; // outputs before this one are not written again
    phase_curve d_turn; // applied before the equalizer, with time in symbols from the cursor
    bool d_is_locked = false;
    std::int64_t d_last_locked = 0;
    bool d_has_started = false; // on the signal that is there now
    bool d_has_found_preamble = false;
};

} // namespace gr::ortho

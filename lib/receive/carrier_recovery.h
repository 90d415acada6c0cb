// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/receiver.h>

#include "receive/clock_recovery.h"
#include "receive/phase_wander.h"

namespace gr::ortho
{

/// A stretch of symbols as the front end hands it to the equalizer.
struct front_frame {
    static constexpr std::int64_t length = phase_wander::frame;
    using weights = std::array<std::complex<float>, 8>;

    double frequency = 0; ///< that was taken out, in radians a symbol
    /// By how much the phase and the frequency that are taken out changed abruptly at its start.
    phase_curve step;
    bool is_clear = false; ///< the carrier shows in these symbols, so their eye is open
    bool is_new = false;
    bool has_carrier = false;
    clock_recovery::reading clock;
    weights antennas{}; ///< of the sum whose carrier was taken out
};

/// Takes the carrier out. Raising the symbols to the power M of the constellation's symmetry leaves
/// a line at M times the carrier (Viterbi and Viterbi's method), and the middle of the band says
/// which M-th of it is meant. A closed eye has no such line. The middle of the band then has to do,
/// until the equalizer has locked and steers the frequency.
class carrier_recovery
{
public:
    using sample = std::complex<float>;
    static constexpr std::int64_t lookahead = 512;

    explicit carrier_recovery(const receiver_layout& layout);

    /// How many rows next() writes. Echoes mix offset rails, so that each antenna has a second
    /// row, turned by 90 degrees before the rails are parted, as far as the equalizer has inputs.
    static long rows_for(const receiver_layout& layout)
    {
        return std::min(layout.num_inputs * (layout.modulation == "offset" ? 2 : 1), 8L);
    }

    /// The best guess at the newest symbols' carrier, in radians a symbol.
    double frequency() const { return d_frequency; }
    /// Makes that guess from the band, as long as there is no better one.
    void survey(sample_store& store, double time, bool is_steady);

    /// Measures the symbols that the clock has timed since the last call.
    void measure(sample_store& store, const clock_recovery& clock);
    bool is_ready() const { return d_line.is_ready(); }
    /// Appends the next frame to `out`, at 2 samples a symbol with the symbols on the even ones.
    /// `residue` is the frequency that a locked equalizer still finds. If that `is_sure`, a weak
    /// line is left alone, as it would only disturb it.
    front_frame next(sample_store& store, const clock_recovery& clock,
                     std::optional<double> residue, bool is_sure, sliding_rows& out);

    void reset();

private:
    /// What raising to a power does to a constellation.
    struct symmetry {
        int squarings = 1;
        bool favours_corners = false;
        double phase = 0; // of the line, when the carrier has none

        double order() const { return 1 << squarings; }
    };

    static symmetry symmetry_of(const receiver_layout& layout);
    void measure_symbols(sample_store& store, double start, double step, std::size_t n);
    void measure_rails(sample_store& store, double start, double step, std::size_t n);
    void read_combined(sample_store& store, double start, double step, std::size_t n);
    void combine(std::size_t inputs, std::size_t n);
    double retuned(sample_store& store, double end, double frequency) const;
    void choose_alias(sample_store& store, double time, std::optional<double> residue,
                      phase_curve& line);
    void take_out(const phase_curve& turn, const std::optional<phase_wander::knots>& wander);

    bool d_has_offset_rails;
    double d_turn; // of the constellation at each symbol
    symmetry d_symmetry;
    front_loops d_loops = front_loops::get();
    simd::primitives<sample> d_simd = simd::primitives<sample>::get();
    line_follower d_line;
    phase_wander d_wander;
    level_limiter d_limiter;
    simd::planes<sample> d_samples;
    simd::planes<sample> d_combined;
    front_frame::weights d_weights{};
    ring<front_frame::weights> d_past_weights; // for each frame

    std::int64_t d_measured = 0;
    double d_frequency = 0;
    phase_curve d_taken;             // the last frame's carrier, continued
    std::int64_t d_clear_frames = 0; // in a row
    bool d_is_following = false;     // the line
};

} // namespace gr::ortho

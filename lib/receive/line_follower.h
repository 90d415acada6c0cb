// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "receive/front_loops.h"
#include "receive/sliding_rows.h"

#include <array>
#include <optional>

namespace gr::ortho
{

/// Follows one spectral line in a noisy series: the symbol clock, or a power of the carrier.
///
/// It is a loop without feedback. For each frame it fits a phase curve by maximum likelihood to a
/// window that reaches both ways, so a line is right from its first item. A new line is found by
/// FFT on a short window. The window then widens for as long as the curve still fits the items
/// near the frame, which is what narrowing its bandwidth is to a phase-locked loop.
///
/// A line's `strength` is |sum|^2 / energy over a window. Noise passes x with probability exp(-x).
class line_follower
{
public:
    using sample = std::complex<float>;

    /// In items, from the middle of a frame. Both are multiples of the block.
    struct window {
        std::int64_t back;
        std::int64_t ahead;
    };

    struct design {
        std::int64_t frame;
        std::int64_t block;          ///< items that are summed before the fit
        std::vector<window> windows; ///< each about twice as long as the one before
        std::size_t searched;        ///< how many of them are searched for a new line
        double max_frequency;        ///< in radians an item
        double max_sweep;
        double ample_strength; ///< a line so strong needs no wider window
        double largest_bend;   ///< a clear line whose frequency steps by less is still the same
        double widest_guess;   ///< the frequency up to which a line is used before it is certain
        /// The noise is far from white, so it is measured near the line, in the blocks' sums.
        bool is_coloured;
    };

    struct frame_fit {
        phase_curve curve;     ///< with time in items from the frame's first
        bool is_found = false; ///< or else the curve coasts
        bool is_clear = false; ///< the items around this frame show the line on their own
        bool is_new = false;
    };

    explicit line_follower(design layout);

    /// The items from this number on belong to the next frame.
    std::int64_t position() const { return d_position; }
    /// How far past position() the series must reach before next().
    std::int64_t reach() const { return d_design.frame / 2 + d_design.windows.back().ahead; }
    bool is_ready() const { return d_series.end() >= d_position + reach(); }

    void push(front_loops::row items, std::size_t n);

    /// The series, from so many items before position().
    front_loops::row items(std::int64_t before) const
    {
        return d_series.at(0, d_position - before);
    }

    /// At position().
    double frequency() const { return d_given.frequency; }

    /// That of the line, if it has one.
    std::optional<double> found_frequency() const
    {
        return d_line ? std::optional(frequency()) : std::nullopt;
    }
    /// Narrows the search to near this frequency, where a weaker line will do, or widens it again.
    void expect(std::optional<double> frequency) { d_expected = frequency; }

    /// While `is_steady`, what follows is locked, so a weak line may only pull the curve gently.
    frame_fit next(bool is_steady);

    /// Moves the frequency, from the next frame on. A line that is followed stays as it is only
    /// for multiples of 2 pi.
    void shift(double frequency);
    /// Moves the phase at which the next frame's curve begins.
    void turn(double phase) { d_given.phase += phase; }
    void reset();

private:
    struct fit {
        phase_curve curve; // with time from the middle of the frame
        std::size_t level; // which window
        double strength;
    };
    struct peak {
        fit line;
        double evidence; // its strength, less what chance gives the best of so many bins
    };
    struct sighting {
        std::int64_t time;
        double frequency;
    };
    using moments = std::array<std::complex<double>, 5>;

    enum work_row : std::uint8_t { sums, weights, ones, spectrum, work_rows };

    static double wrapped(double angle) { return std::remainder(angle, 2 * M_PI); }
    static std::size_t length_of(window span) { return span.back + span.ahead; }
    std::int64_t middle() const { return d_position + d_design.frame / 2; }
    double energy(window span) const;
    void whiten_spectrum(std::int64_t size, double total);
    void sum_blocks(const phase_curve& curve, window span);
    double strength_of(std::complex<double> sum, window span) const;
    moments moments_of(window span) const;
    fit refine(phase_curve curve, std::size_t level);
    double strength_on(const phase_curve& curve, window span);
    bool fits_nearby(const fit& wide);
    fit widened(const fit& line);
    std::optional<fit> track(const fit& last);
    std::optional<peak> search(std::size_t level, double least_evidence);
    std::optional<fit> look_around(bool may_guess, frame_fit& result);
    phase_curve follow_guess(const fit& guess);
    phase_curve join(const fit& found, bool jumps, double gain) const;

    design d_design;
    front_loops d_loops = front_loops::get();
    sliding_rows d_series;
    ring<double> d_energies; // of each block
    std::vector<transform<sample>> d_transforms;
    simd::planes<sample> d_work;

    std::int64_t d_position = 0;
    std::optional<fit> d_line;
    phase_curve d_given; // the last frame's curve, continued, with time from position()
    std::optional<phase_curve> d_guessed; // likewise, if it was a guess
    std::optional<sighting> d_last_clear;
    std::optional<double> d_expected;
    bool d_was_clear = false;
    bool d_was_ever_found = false;
};

} // namespace gr::ortho

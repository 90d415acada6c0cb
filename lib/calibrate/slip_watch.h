// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibrate/correction.h"
#include "calibrate/lag_finder.h"

namespace gr::ortho
{

/// Finds samples that an input dropped with no tag, from whatever is on the air.
///
/// An emitter's phases tell its direction and nothing of the receivers, so the watch uses only lags
/// and gives only whole samples. A lag longer than any path is a slip. A shorter one is a slip only
/// if one signal, with its phase unchanged, has stepped by whole samples. Two looks in a row must
/// agree. While one clear signal stays as it was, a glance at an eighth of the window is enough.
class slip_watch
{
public:
    /// Samples from one look to the next. Three fit in 50,000: one spoiled by the drop itself, one
    /// to find it and one to confirm it.
    static constexpr long period = 16384;
    static constexpr long window = 8192;
    /// How much more of the past the lines must hold than the output needs.
    static constexpr long history = 2 * window;

    /// An input's past, and the delay at which it should be in step with the others.
    struct source {
        input_line& line;
        double delay;
    };
    struct finding {
        double coherence; ///< at the delay in force
        long lost = 0;    ///< samples, more than the reference
        double coherence_if_mended = 0;
    };

    /// The lines can be read up to `longest_delay`, and `history` beyond.
    slip_watch(std::size_t inputs, long longest_delay);

    /// Starts a look. Returns false if the reference is silent.
    bool begin(const source& reference);
    finding look(std::size_t input, const source& own, const source& reference);
    /// For when the delays have changed.
    void forget();

private:
    using peak = lag_finder::peak;

    struct track {
        std::array<peak, 2> in_step{}; // the latest first; a drop in mid-window blurs one
        std::optional<double> suspected_slip;
        long looks_unseen = 0; // since the input was last seen in step
    };

    /// The coherence, if a glance shows the same signal at the same lag as before.
    std::optional<double> glance(const source& own, const source& reference, const track& past);
    bool load(lag_finder::side which, const source& from, long older);
    peak correlate(const source& own, const source& reference, long shift);
    peak search(const source& own, const source& reference, long range, peak best);
    static std::optional<double> slip_of(const peak& seen, const track& past, double in_step);

    long d_longest_delay;
    lag_finder d_finder{window};
    lag_finder d_glancer{window / 8};
    std::vector<track> d_tracks;
    std::array<long, 2> d_loaded{}; // how much older each side's window is; -1 for none
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/blind_search.h"
#include "lattice/channel_response.h"
#include "lattice/feedback_loop.h"
#include "lattice/lock_check.h"
#include "lattice/lock_detector.h"
#include "lattice/search_schedule.h"
#include "lattice/symbol_clock.h"

namespace gr::ortho
{

/// Watches a feedback_loop's lock. Without one it searches the stored samples blindly, and trains
/// the loop on what it finds, in step and in phase with the last lock.
class lock_keeper
{
public:
    using wide = std::complex<double>;

    /// The symbols that the loop's history must hold.
    static constexpr std::int64_t history_symbols = blind_search::longest_window + 64;

    /// What a verdict may act on.
    struct context {
        feedback_loop& loop;
        const symbol_clock& clock;
        const alphabet& points;
        const slicer* payload; ///< those points, if they are not the loop's own
        std::int64_t symbol;   ///< the one that was just put out
        double bandwidth;      ///< of the carrier loop
        bool may_retrain;
    };

    explicit lock_keeper(const dfe_layout& layout);

    /// Takes each output. Returns whether judge() is due.
    bool add(std::int64_t symbol, wide decision, double clarity)
    {
        return d_detector.add(symbol, decision, clarity);
    }
    std::int64_t until_verdict() const { return d_detector.until_verdict(); }
    /// Returns whether it retrained the loop, which has then been run up to this symbol.
    bool judge(const context& now);

    /// This symbol is known, or of a header. So it settles the phase, and is not searched.
    void skip(std::int64_t symbol) { d_last_skipped = symbol; }
    /// The loop starts afresh at this symbol.
    void restart(std::int64_t symbol);
    /// The loop goes on at this symbol, from samples that do not follow the last ones.
    void resume(std::int64_t symbol);
    /// The loop has just trained on so many known symbols.
    void review_training(const context& now, std::int64_t count, bool is_over);
    void reset();

    bool is_locked() const { return d_stage == stage::locked && !d_is_faded; }
    /// Whether there has long been an input, and no lock since the last restart.
    bool has_failed() const;
    /// Whether it regained a lock without knowing which rotation of the symbols is the right one.
    bool has_guessed_phase() const { return d_has_guessed_phase; }

private:
    ///   seeking -> locked       by the loop's own decisions, its training, or a blind search
    ///   locked -> recovering    the decisions turn unclear or repeat themselves
    ///   seeking -> recovering   training ends without a lock, but has shown the channel
    ///   recovering -> locked    as from seeking, but only in step and in phase with the reference
    ///   locked -> seeking       the lock fails its lock_check
    ///   any -> seeking          restart()
    enum class stage : std::uint8_t { seeking, locked, recovering };

    static constexpr std::int64_t longest_response = 512; // symbols
    // Responses that correlate less are of different channels, and say nothing of each other.
    static constexpr double same_channel = 0.6;

    static double input_power(const context& now, std::int64_t last, std::int64_t count);
    void lose_lock(const context& now);
    void take_reference(const context& now, std::int64_t last);
    void measure(channel_response& response, const context& now, std::int64_t first,
                 std::int64_t last, double frequency) const;
    void confirm_lock(const context& now);
    bool passes_check(const context& now, std::int64_t count);
    void review_lock(const context& now);
    bool finding_passes_check(const context& now, std::int64_t first, std::int64_t count);
    void watch_power(const context& now);
    bool search(const context& now);
    bool run_search(const context& now, const search_schedule::search& asked);
    bool search_finds_signal(const context& now);
    wide found_symbol(const context& now, std::int64_t index) const;
    void restart_loop(const context& now, std::int64_t start, std::int64_t count,
                      double turn) const;
    std::int64_t choose_path(const context& now, std::int64_t first, std::int64_t count) const;
    void train_on_finding(const context& now, std::int64_t first, std::int64_t count);
    bool phase_is_predictable(const context& now) const;
    void enter_lock(const context& now, std::int64_t since);

    lock_detector d_detector;
    blind_search d_search;
    search_schedule d_schedule;
    lock_check d_check;
    channel_response d_reference; // of the last lock, while recovering
    channel_response d_response;

    stage d_stage = stage::seeking;
    std::int64_t d_since = 0; // the first symbol whose decision may go into a reference
    std::int64_t d_last_skipped = -1;
    std::int64_t d_searched_from = 0;
    double d_good_frequency = 0; // the carrier loop's, before any sign of trouble
    double d_good_mse = 1;
    double d_frequency_error = 0; // the standard deviation of the reference's frequency
    double d_power = 0;           // of the input lately, while there is no lock
    std::int64_t d_sought = 0;    // symbols of input with no lock since the restart
    std::int64_t d_clear_for = 0; // symbols for which a lock has awaited confirmation
    bool d_has_reference = false;
    bool d_has_locked = false;
    bool d_is_faded = false;    // the loop sees a fade sooner than the detector does
    bool d_is_reviewed = false; // the lock has been checked on a full window
    bool d_has_guessed_phase = false;
};

} // namespace gr::ortho

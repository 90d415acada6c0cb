// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/lock_keeper.h"
#include "lattice/preamble_search.h"

namespace gr::ortho
{

/// Leads a feedback_loop through bursts and frames: when to restart it, which symbols are known,
/// and where they really begin. Its states are those of the equalizer's state output:
///
///   idle -> training        a start tag
///   idle -> deciding        with no training sequence, a blind search finds the symbols
///   training <-> deciding   as the symbols of the frame are known or not
///   any -> idle             `burst_length` symbols after the start tag, or reset()
///
/// Whether the decisions are right is the lock_keeper's concern.
class dfe_sequencer
{
public:
    using wide = std::complex<double>;

    /// The settings tell whether there is a midamble to wait for, which fixes the latency.
    dfe_sequencer(feedback_loop::core_type& core, const dfe_layout& layout,
                  const dfe_settings& settings);

    feedback_loop& loop() { return d_loop; }
    const lock_keeper& lock() const { return d_lock; }

    const dfe_settings& settings() const { return d_settings; }
    void set_settings(const dfe_settings& settings);

    /// The training sequence begins at this input symbol, the newest one.
    void mark_start(std::int64_t symbol, double strength, std::optional<double> frequency);
    /// A start at this input symbol, the newest one, has this carrier offset.
    void mark_frequency(std::int64_t symbol, double frequency);
    /// The sample of this input symbol, the newest one, was bad.
    void mark_bad(std::int64_t symbol);
    /// This input symbol, the next one, is that of `count` symbols ago again.
    void rewind(std::int64_t symbol, std::int64_t count);

    /// Equalizes the symbol `latency()` before this one, whose samples have all come.
    feedback_loop::symbol next(std::int64_t symbol, bool adapt);

    /// How many symbols from this one on run() may be given: 0 if this one needs next().
    std::size_t calm_span(std::int64_t symbol, bool adapt) const;
    /// Does what next() does for at least one of so many symbols, and returns for how many.
    std::size_t run(std::int64_t symbol, std::size_t count, feedback_loop::symbol* made);

    dfe_state state() const { return d_state; }
    std::size_t latency() const { return d_clock.lookahead + d_clock.lag; }
    std::size_t delay() const { return d_clock.delay; }
    bool has_waited_long() const;
    void reset();

private:
    using mode = feedback_loop::core_type::mode;

    /// What was marked on the input for one output.
    struct marks {
        double strength = -1; ///< of a start tag; negative for none
        std::optional<double> frequency;
        bool is_bad = false;
    };

    /// What the present burst began with.
    enum class taps : std::uint8_t {
        none,      ///< there has been no start tag
        on_trial,  ///< the last burst's, until the preamble's errors exceed their budget
        kept,      ///< the last burst's, for good
        restarted, ///< none
    };

    /// A run over the data before a midamble, and the carrier that it found for their start.
    struct rehearsal {
        double error;
        double phase;
        double frequency;
    };

    marks& marks_of(std::int64_t output)
    {
        d_last_marked = std::max(d_last_marked, output);
        return d_marks[output % d_marks.size()];
    }
    const wide* known_at(std::size_t position) const;
    const alphabet& points() const { return d_in_payload ? *d_payload : d_header; }
    const slicer* payload() const { return d_in_payload ? &d_payload->points() : nullptr; }
    lock_keeper::context context(std::int64_t symbol, bool may_retrain);
    double clarity_of(const feedback_loop::symbol& made) const;
    void use_payload(bool in_payload);
    feedback_loop::symbol passed_through(std::int64_t symbol);
    feedback_loop::symbol next_blind(std::int64_t symbol, mode usual, bool is_spoiled);
    feedback_loop::symbol next_in_frame(std::int64_t symbol, mode usual, bool is_spoiled);

    // In dfe_training.cc.
    bool is_start_certain() const { return std::isinf(d_strength); }
    void take_start(std::int64_t symbol, const marks& start, bool adapt);
    void keep_taps(std::int64_t symbol, bool was_idle, bool was_locked);
    void retrain(std::int64_t first, std::int64_t last, double tracked = 0);
    void widen_carrier_loop();
    void review_training(std::int64_t symbol, double squared_error, bool adapt);
    bool review_carrier(const preamble_search& search);
    void train_on_midamble();
    void go_to_start(double phase, double frequency);
    rehearsal rehearse(double phase, double frequency, mode asked);

    symbol_clock d_clock;
    feedback_loop d_loop;
    lock_keeper d_lock;
    alphabet d_header; // of `constellation`, which also serves a payload that has none of its own
    std::shared_ptr<const alphabet> d_payload; // shared, because a copy of the loop points to it
    // In another arithmetic than float, a trained run is the paper's algorithm and nothing more,
    // so that its words can be compared with those of hardware.
    bool d_is_plain;

    dfe_settings d_settings;
    std::vector<wide> d_known;  // at unit power; NaN where unknown
    std::size_t d_lead = 0;     // unknown symbols before a midamble that comes within the latency
    std::size_t d_preamble = 0; // known symbols after those, up to the next unknown one
    std::size_t d_payload_start = 0;
    std::vector<marks> d_marks; // a ring of latency + 1 outputs
    std::size_t d_slot = 0;
    std::int64_t d_last_marked = 0;

    dfe_state d_state = dfe_state::idle;
    taps d_taps = taps::none;
    bool d_in_payload = false;
    std::int64_t d_start = 0; // the symbol at which next() met the last start
    double d_strength = 0;
    std::optional<double> d_frequency; // that start's carrier offset
    std::size_t d_position = 0;        // in the frame
    double d_error_budget = 0;         // squared error that taps on trial are still allowed
    double d_kept_mse = 0;             // the MSE when the last start tag came
    double d_start_power = 0;
    std::int64_t d_spoiled_until = 0;
    std::size_t d_waited = 0; // symbols of signal before the first start tag
    double d_power = 0;       // of the first input
    std::size_t d_metered = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/feedback_loop.h"

namespace gr::ortho
{

/// Leads a feedback_loop through bursts and frames: when to restart it, which symbols are known,
/// and where they really begin.
class dfe_sequencer
{
public:
    using wide = std::complex<double>;

    dfe_sequencer(feedback_loop::core_type& core, const dfe_layout& layout);

    feedback_loop& loop() { return d_loop; }

    const dfe_settings& settings() const { return d_settings; }
    void set_settings(const dfe_settings& settings);

    /// The training sequence begins at this input symbol, the newest one.
    void mark_start(std::int64_t symbol, double strength);
    /// The sample of this input symbol, the newest one, was bad.
    void mark_bad(std::int64_t symbol);

    /// Equalizes the symbol `lookahead` before this one, whose samples have all come.
    feedback_loop::symbol next(std::int64_t symbol, bool adapt);

    dfe_state state() const { return d_state; }
    std::size_t delay() const { return d_delay; }
    bool has_waited_long() const { return d_waited >= 2048; }
    void reset();

private:
    const dfe_layout& layout() const { return d_loop.layout(); }
    std::int64_t newest(std::int64_t symbol) const { return (symbol + 1) * layout().sps - 1; }
    const wide* known_at(std::size_t position) const;
    wide passed_through(std::int64_t symbol);
    void take_start(std::int64_t symbol, double strength, bool adapt);
    void retrain(std::int64_t symbol);
    void review_training(std::int64_t symbol, double squared_error, bool adapt);
    std::size_t find_delay() const;
    feedback_loop::symbol next_in_frame(std::int64_t symbol, feedback_loop::core_type::mode usual,
                                        bool is_spoiled);
    feedback_loop::symbol next_blind(std::int64_t symbol, feedback_loop::core_type::mode asked);

    feedback_loop d_loop;
    dfe_settings d_settings;
    std::vector<wide> d_known;  // at unit power; NaN where unknown
    std::size_t d_preamble = 0; // the number of known symbols before the first unknown one
    // The strengths of pending start tags, in a ring of lookahead + 1 symbols; negative for none.
    std::vector<double> d_starts;
    std::size_t d_slot = 0;

    dfe_state d_state = dfe_state::idle;
    std::int64_t d_start = 0; // the symbol at which next() met the last start
    double d_strength = 0;
    std::size_t d_position = 0; // in the frame
    bool d_has_trained = false;
    bool d_was_restarted = false; // the lattice was restarted at the last start tag
    double d_error_budget =
        0;                 // squared error still allowed before the last burst's taps are dropped
    double d_kept_mse = 0; // the MSE when the last start tag came
    double d_start_power = 0;
    std::size_t d_delay = 0;
    std::int64_t d_spoiled_until = 0;
    std::size_t d_waited = 0; // symbols of signal before the first start tag
    double d_power = 0;       // of the first input
    std::size_t d_metered = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/transversal.h"

namespace gr::ortho
{

/// A lattice that can be left running: it finds its level, rests in silence, can be held or frozen
/// without losing its solution, and restarts if it diverges.
template <class T>
class guarded_lattice
{
public:
    using wide = wide_t<T>;

    enum class mode {
        learn,
        /// The lattice goes on with its own estimate as the desired signal. With no error, least
        /// squares changes no tap. A long hold becomes a freeze, which cannot drift.
        hold,
        /// The lattice stops, and its transversal filter takes over.
        freeze,
    };

    guarded_lattice(const std::vector<long>& orders, const lattice_settings& settings);

    const lattice_shape& shape() const { return d_shape; }
    const lattice_settings& settings() const { return d_settings; }
    void set_settings(const lattice_settings& settings);
    /// For a caller who chooses the memory while it runs. Nothing is checked or allocated.
    void use_forgetting(double forgetting)
    {
        d_settings.forgetting = forgetting;
        d_engine->set_forgetting(forgetting);
    }
    /// For a caller who scales the inputs itself. Only the first `inputs` inputs count toward the
    /// level and are dithered. `share` is the dither's power over theirs.
    void take_scaled_inputs(double share, std::size_t inputs);

    /// Each instant is a predict(), then an update(), which returns the a priori error. `x` is in
    /// the caller's order.
    wide predict(const wide* x, mode asked);
    wide update(wide desired);
    double conversion() const
    {
        return d_activity == activity::learning ? d_engine->conversion() : 1;
    }

    /// Whether the last update() was learned from.
    bool has_learned() const { return d_activity == activity::learning; }
    typename lattice_engine<T>::regressor added_by(std::size_t stage) const
    {
        return d_engine->added_by(stage);
    }

    /// For a caller who wants no guards.
    lattice_engine<T>& engine();

    /// The equivalent FIR taps of each input, in the caller's order.
    std::vector<std::vector<wide>> taps();

    /// Starts now, and not at the first sample that has a level.
    void start(double level);
    /// Clears the solution and the delay lines. reset() clears the counters too.
    void restart();
    void reset();
    std::uint64_t restarts() const { return d_restarts; }
    std::uint64_t saturations() const { return d_engine->saturations(); }
    std::vector<double> peaks() const { return d_engine->peaks(); }
    bool saturates_often() const { return d_saturates_often; }

private:
    /// Where the least-squares solution is kept.
    ///   none, zero_fir -> lattice     start(), at the first instant that the lattice runs
    ///   none -> zero_fir              a freeze
    ///   lattice -> lattice_and_fir    a freeze
    ///   lattice_and_fir -> lattice    the next instant that is learned from
    ///   any -> none                   restart(), or divergence
    enum class solution {
        none,            ///< the lattice waits for an input, whose level it needs to start
        zero_fir,        ///< likewise, and the FIR filter has been given zero taps
        lattice,         ///< the FIR filter's taps are out of date
        lattice_and_fir, ///< both hold it
    };

    /// What happens at the present instant. predict() chooses, and update() follows.
    enum class activity {
        idle,      ///< the delay lines are silent, or the lattice just diverged: the estimate is 0
        frozen,    ///< only the FIR filter runs
        refilling, ///< after a freeze the lattice runs as if held, but the FIR filter is the output
        holding,   ///< the lattice runs, and is given no error
        learning,
    };

    bool has_started() const
    {
        return d_solution == solution::lattice || d_solution == solution::lattice_and_fir;
    }
    bool fir_is_current() const
    {
        return d_solution == solution::zero_fir || d_solution == solution::lattice_and_fir;
    }

    void run_fir();
    void run_lattice(wide* lanes, double power, mode asked);
    bool needs_start(double power) const;
    double floor_energy() const;
    bool needs_dither();
    void dither(wide* lanes);
    void watch_saturation();

    lattice_shape d_shape;
    lattice_settings d_settings;
    polymorphic<lattice_engine<T>> d_engine;
    transversal<T> d_fir;
    bool d_fixed_point;
    bool d_finds_level = true;
    double d_scale;
    std::size_t d_metered_inputs;

    solution d_solution = solution::none;
    activity d_activity = activity::idle;
    wide d_estimate{};
    std::uint64_t d_steps = 0;     // instants that the lattice has run since its start
    std::size_t d_silent = 0;      // consecutive silent instants
    std::size_t d_held = 0;        // consecutive held instants
    std::size_t d_refill_left = 0; // instants until the lattice's delay lines are valid again
    double d_level = 0;            // the mean power of a metered input
    double d_peak_level = 0;       // its highest instantaneous power since the start

    double d_dither_share;
    double d_dither_size = 0;     // relative amplitude; 0 until dither is needed
    double d_weak_stage_time = 0; // how long a stage has been weakly excited, in time constants
    std::uint64_t d_random = 0;

    std::uint64_t d_restarts = 0;
    std::uint64_t d_saturations_seen = 0;
    double d_saturation_rate = 0; // the share of recent instants at which a word saturated
    bool d_saturates_often = false;
};

} // namespace gr::ortho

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
    /// For a caller who scales the inputs itself. Only its first `inputs` inputs are metered and
    /// dithered, with `share` of their level.
    void take_scaled_inputs(double share, std::size_t inputs);

    /// Each instant is one of each. `x` is in the caller's order. update() returns the error.
    wide predict(const wide* x, mode asked);
    wide update(wide desired);
    double conversion() const { return d_learning ? d_engine->conversion() : 1; }

    /// For a caller who wants no guards.
    lattice_engine<T>& engine();

    /// By input, in the caller's order.
    std::vector<std::vector<wide>> taps();

    /// Starts now, and not at the first sample that has a level.
    void start(double level);
    /// Forgets the input; reset() forgets the counts too.
    void restart();
    void reset();
    std::uint64_t restarts() const { return d_restarts; }
    std::uint64_t saturations() const { return d_engine->saturations(); }
    std::vector<double> peaks() const { return d_engine->peaks(); }
    bool saturates_often() const { return d_saturates_often; }

private:
    void convert();
    wide step(wide* lanes, double power);
    bool needs_dither();
    void dither(wide* lanes);
    void watch_saturation();

    lattice_shape d_shape;
    lattice_settings d_settings;
    polymorphic<lattice_engine<T>> d_engine;
    transversal<T> d_fir;
    bool d_fixed_point;
    double d_scale;
    double d_dither_share = 1e-9;
    double d_dither_size = 0; // until it is needed
    double d_scant = 0;       // memories for which some stage has got little
    std::uint64_t d_random = 0;
    std::size_t d_metered_inputs;
    double d_level = 0;       // the mean power of a metered input
    double d_start_level = 0; // its peak since the start
    wide d_estimate{};
    std::uint64_t d_steps = 0; // since the start
    std::size_t d_silent = 0;  // instants in a row
    std::size_t d_held = 0;    // likewise
    std::size_t d_stale = 0;   // instants until the lattice holds no input from before a gap
    bool d_finds_level = true;
    bool d_started = false;
    bool d_running = false; // at this instant
    bool d_learning = false;
    bool d_converted = false;
    std::uint64_t d_restarts = 0;
    std::uint64_t d_saturations_seen = 0;
    double d_saturating = 0; // the share of recent instants
    bool d_saturates_often = false;
};

} // namespace gr::ortho

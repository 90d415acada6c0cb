// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice_dfe.h>

#include "lattice/carrier_loop.h"
#include "lattice/decision_watch.h"
#include "lattice/dfe_filter.h"
#include "lattice/level_watch.h"
#include "lattice/sample_history.h"
#include "lattice/slicer.h"

#include <array>

namespace gr::ortho
{

/// One symbol of equalizing: predict, decide, learn, and track the carrier. Symbols have unit
/// power.
///
/// The carrier phase is applied to the decisions, which the lattice learns from and feeds back, and
/// not to its inputs. So it sees a static channel, and its delay lines keep their shift structure.
///
/// With its own decisions as the target, feedback taps alone are a perfect fit. So in floating
/// point it learns from and feeds back each symbol's expected value, which claims no more than the
/// input supports, and it learns nothing from a fade, a surge or an idle pattern. Fixed point keeps
/// to the paper's hard decisions.
class feedback_loop
{
public:
    using wide = std::complex<double>;
    using core_type = guarded_lattice<std::complex<float>>;

    struct symbol {
        wide soft;
        wide decision;
    };

    /// The lattice's inputs: each sample of a symbol, newest first, for each input and conjugate;
    /// and then the decisions.
    static std::vector<long> orders_of(const dfe_layout& layout);

    feedback_loop(core_type& core, const dfe_layout& layout, std::size_t history_length);
    /// A copy must be given its own copy of the lattice.
    void attach(core_type& core) { d_filter.attach(core); }

    const dfe_layout& layout() const { return d_layout; }
    sample_history& history() { return d_history; }
    const sample_history& history() const { return d_history; }
    const slicer& points() const { return d_slicer; }
    const slicer& points_in_use() const { return d_other_points ? *d_other_points : d_slicer; }
    const carrier_loop& carrier() const { return d_carrier; }
    std::int64_t num_taps() const { return d_filter.core().shape().stages.size(); }
    double gain() const { return d_gain * d_level.kept_gain(); }
    /// Against the symbols that were sent, as far as that can be told.
    double mse() const
    {
        return is_faded() || d_watch.present() == verdict::self_fed ? 1 : d_expected_mse;
    }
    /// Against the decisions, which is less once some are wrong.
    double decision_mse() const { return d_mse; }
    /// The input has suddenly become weak or been swamped, and the taps are kept for its return.
    bool is_faded() const { return d_level.is_upset(); }
    /// The transmitter repeats itself, and the taps are kept for its next data.
    bool is_idle_pattern() const { return d_watch.present() == verdict::idle_pattern; }
    /// The FIR taps on each of the lattice's inputs.
    std::vector<std::vector<wide>> taps() const { return d_filter.taps(); }
    bool is_locked() const;

    /// Clears the solution and the carrier loop, and fills the delay lines with the samples up to
    /// `newest`.
    void restart(std::int64_t newest, double input_power);
    /// Refills the delay lines after a pause, and keeps the solution.
    /// At least `cleared` of the past decisions become zero.
    void resume(std::int64_t newest, std::size_t cleared = 0);
    /// `phasor` is that of the next symbol, and `frequency` in radians a symbol. restart() clears
    /// both, so this comes after it.
    void set_carrier(wide phasor, double frequency) { d_carrier.set(phasor, frequency); }
    /// Decides among other points, such as a payload's, until it is given null or is restarted.
    /// They must outlive that; a copy of the loop shares them.
    void use_points(const slicer* points) { d_other_points = points; }
    /// Keeps at least so many samples, and forgets those it has. It allocates.
    void lengthen_history(std::size_t least_length)
    {
        d_history =
            sample_history(d_layout.num_inputs, std::max(least_length, d_history.length() - 1));
    }
    void widen_carrier_loop() { d_carrier.widen(); }
    void settle_carrier_loop(double symbols) { d_carrier.settle(symbols); }
    void reset();

    /// `newest` is the last sample in reach. `known` may be null. `guess`, unless null, stands in
    /// for the lattice's estimate. A spoiled symbol moves neither the carrier loop nor the MSE.
    symbol step(std::int64_t newest, const wide* known, core_type::mode asked, double bandwidth,
                const wide* guess = nullptr, bool is_spoiled = false);

    /// While all is calm, unknown symbols that are learned from can be made in runs, for a
    /// fraction of step()'s cost.
    static constexpr std::size_t longest_run = block_filter::longest_run;
    bool can_run(double bandwidth) const
    {
        return d_filter.is_in_blocks() && d_spoiled == 0 && !d_level.is_waiting() &&
               d_watch.present() == verdict::data && d_carrier.can_wait(group_length, bandwidth);
    }
    /// Makes up to `count` symbols, of which the first ends at `newest`, and returns how many. That
    /// is 0 if the first needs step(). How the symbols are cut into runs does not change them.
    std::size_t run(std::int64_t newest, std::size_t count, double bandwidth, symbol* made);

private:
    static constexpr std::size_t lock_window =
        128; // decisions that is_locked() searches for a cycle

    using verdict = decision_watch::verdict;

    static constexpr std::size_t group_length = 8; // symbols of a run that count together
    static constexpr double mse_memory = 64;

    /// Squared distances of a soft symbol, or their sums.
    struct errors {
        double decided; ///< from its decision
        double missed;  ///< from its expected value
        double doubt;   ///< the variance of that

        static errors of(const symbol& made, const slicer::belief& belief)
        {
            constexpr double largest = 4; // so that one impulse is soon forgotten
            return {std::min(largest, power_of(made.decision - made.soft)),
                    std::min(largest, power_of(belief.mean - made.soft)), belief.variance};
        }
    };
    /// Sums over the symbols of a group so far.
    struct group {
        std::size_t count;
        double power;
        double phase_error;
        double sure_error; ///< of the symbols that left no doubt
        wide echo;         ///< what the last of them adds to the next soft symbol
    };

    double gather(std::int64_t newest);
    void learn(wide estimate, wide expected, bool is_sure);
    void review_decisions(std::int64_t newest);
    void measure(const errors& found, double weight)
    {
        d_mse += (found.decided - d_mse) * weight;
        d_expected_mse += (found.missed + found.doubt - d_expected_mse) * weight;
        d_doubt += (found.doubt - d_doubt) * weight;
    }

    // In feedback_run.cc.
    std::size_t gather_run(std::int64_t newest, std::size_t count, double* powers);
    void decide_run(std::size_t first, std::size_t end, const double* powers, symbol* made);
    bool close_group(double bandwidth);

    dfe_filter d_filter;
    dfe_layout d_layout;
    sample_history d_history;
    slicer d_slicer;
    const slicer* d_other_points = nullptr;
    carrier_loop d_carrier;
    decision_watch d_watch;
    level_watch d_level;
    std::size_t d_phases;
    std::size_t d_forward_span; // in symbols
    bool d_fixed_point;
    std::vector<wide> d_x;
    double d_gain = 1;
    wide d_fed_back;
    std::size_t d_silent = 0;  // consecutive silent symbols
    std::size_t d_spoiled = 0; // symbols until the last silence has left the delay lines
    double d_mse = 1;
    double d_expected_mse = 1;
    double d_doubt = 0;         // the part of that which is the variance of the beliefs
    double d_lasting_doubt = 0; // its share of that, over some hundred symbols
    bool d_is_feedback_cut = false;
    std::uint64_t d_count = 0;
    std::array<std::uint16_t, lock_window> d_decisions{};
    std::uint64_t d_decided = 0;
    group d_group{};
    errors d_doubtful{}; // of the group's other symbols
};

} // namespace gr::ortho

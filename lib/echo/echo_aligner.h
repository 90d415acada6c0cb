// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/delay_line.h"
#include "echo/echo_path.h"
#include "echo/echo_search.h"
#include "echo/erle_monitor.h"

#include <optional>

namespace gr::ortho
{

/// The filters that an aligner moves, and the measure of how well they cancel.
template <class T>
struct echo_model {
    echo_path<T> path;
    erle_monitor monitor;
};

/// Delays the references, all alike, so that the echo falls early in the filter, and keeps it there
/// when the delay drifts or jumps. Its thresholds are in alignment_thresholds.h.
template <class T>
class echo_aligner
{
public:
    /// A `max_delay` of 0 leaves the references as they are.
    echo_aligner(std::size_t references, std::size_t taps, std::size_t margin,
                 const time_base& time, std::size_t max_delay, std::size_t decimation);

    /// Takes n samples of a reference, and returns them delayed.
    const T* delayed(std::size_t reference, const T* x, std::size_t n);
    /// The last whole block again, at the present delay.
    const T* last_block(std::size_t reference)
    {
        return d_references[reference].read(d_time.block_size, d_delay);
    }

    /// After each block that is learned from. `timing` is null if drift is not to be followed.
    void update(echo_model<T>& model, const std::vector<block_buffer<T>>& blocks,
                const erle_monitor::energies& energies, const timing_error* timing);
    /// After any other block.
    void record(const std::vector<block_buffer<T>>& blocks);

    double delay() const { return d_delay; }
    double drift() const { return d_drift.rate(); }
    /// Of the strongest echo, once one is found.
    std::optional<double> lag(echo_model<T>& model) const;
    bool has_found_echo() const { return d_peak_tap.has_value(); }
    /// By how much the microphone leads the reference, or 0.
    std::size_t lead() const { return d_lead; }
    void reset();

private:
    /// The state moves on at each hop of the delay finder:
    ///
    ///     acquiring   -> locked       the filter cancels over a whole hop
    ///     locked      -> reacquiring  it diverges, or its estimate stops helping
    ///     reacquiring -> acquiring    the saved filter fits at a new delay, or time is up
    enum class lock_state {
        acquiring,   ///< a failure means nothing yet, since the filter has not been seen to work
        locked,      ///< a failure now suggests that the delay has jumped
        reacquiring, ///< it searches at every hop, and keeps the filter saved before the failure
    };

    void detect_loss_of_lock(echo_model<T>& model);
    void finish_hop(echo_model<T>& model, const erle_monitor::energies& hop);
    std::size_t search_interval(const echo_model<T>& model, bool cancels) const;
    void search(echo_model<T>& model, const erle_monitor::energies& hop, bool cancels);
    void align_to(echo_model<T>& model, long lag, const erle_monitor::energies& hop);
    bool try_saved_filter(echo_model<T>& model, double delay, const erle_monitor::energies& hop);
    void follow_drift(echo_model<T>& model, const timing_error& timing);
    void move_to(echo_path<T>& path, double delay);
    void replay(echo_path<T>& path, double delay, std::size_t blocks, T* saved_estimate);

    std::size_t d_taps;
    time_base d_time;
    std::size_t d_max_delay;
    std::size_t d_margin;        // taps before the strongest echo
    std::size_t d_trial_blocks;  // of the past, on which the saved filter is tried at a new delay
    std::size_t d_lag_tolerance; // samples by which a search may be off
    std::vector<delay_line<T>> d_references;
    delay_line<T> d_microphones;
    echo_search<T> d_search;
    drift_tracker d_drift;
    samples<T> d_trial_estimate;
    samples<T> d_trial_microphone;
    samples<T> d_shifted_estimate;

    lock_state d_state = lock_state::acquiring;
    std::size_t d_hops = 0;
    std::size_t d_reacquisition_end = 0; // a hop
    bool d_was_subtracting = false;

    double d_delay = 0;
    std::optional<double> d_peak_tap;       // the strongest echo's lag, less the delay
    std::optional<double> d_saved_peak_tap; // the same, in the saved filter
    long d_last_lag = 0;
    std::size_t d_detections = 0; // searches in a row that found that lag
    std::size_t d_lead = 0;
    erle_monitor::energies d_hop_energies;
    double d_reference_energy = 0; // the ratio of these two bounds the echo's gain
    double d_microphone_energy = 0;
};

} // namespace gr::ortho

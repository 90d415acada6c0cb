// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/delay_line.h"
#include "echo/delay_finder.h"
#include "echo/echo_judge.h"
#include "echo/echo_path.h"

#include <optional>

namespace gr::ortho
{

/// The filters that an aligner moves, and the measure of how well they fit.
template <class T>
struct echo_model {
    echo_path<T> path;
    echo_judge judge;
};

/// Delays the reference so that the echo falls early in the filter, and keeps it there when the
/// delay drifts or jumps.
template <class T>
class echo_aligner
{
public:
    /// A `max_delay` of 0 leaves the reference as it is.
    echo_aligner(std::size_t taps, std::size_t partitions, const pace& clock, std::size_t max_delay,
                 std::size_t decimation);

    /// Takes n samples of the reference, and returns them delayed.
    const T* delayed(const T* reference, std::size_t n);
    /// The last whole block again, at the present delay.
    const T* last_block() { return d_references.read(d_clock.block_size, d_delay); }

    /// After each block that is learned from. `timing` is null if drift is not to be followed.
    void review(echo_model<T>& model, const block_inlet<T>& block,
                const echo_judge::energies& energies, const timing_evidence* timing);
    /// After any other block.
    void pass(const block_inlet<T>& block);

    double delay() const { return d_delay; }
    double drift() const { return d_drift.rate(); }
    /// Of the strongest echo, once one is found.
    std::optional<double> lag(echo_model<T>& model) const;
    bool has_found_echo() const { return d_peak.has_value(); }
    /// By how much the microphone leads the reference, or 0.
    std::size_t lead() const { return d_lead; }
    void reset();

private:
    void follow_drift(echo_model<T>& model, const timing_evidence& timing);
    void search(echo_model<T>& model, const echo_judge::energies& stretch);
    void align_to(echo_model<T>& model, long lag, const echo_judge::energies& stretch);
    bool try_saved_at(echo_model<T>& model, double delay, const echo_judge::energies& stretch);
    void replay(echo_model<T>& model, double delay, std::size_t blocks, T* saved_estimate);
    void move_to(echo_model<T>& model, double delay);

    std::size_t d_taps;
    pace d_clock;
    std::size_t d_max_delay;
    std::size_t d_margin;       // taps before the strongest echo
    std::size_t d_trial_blocks; // of the past, on which a new delay is tried
    std::size_t d_trial_reach;  // samples to either side of it
    delay_line<T> d_references;
    delay_line<T> d_microphones;
    delay_finder<T> d_finder;
    drift_tracker d_drift;
    samples<T> d_trial;
    samples<T> d_heard;
    samples<T> d_shifted;

    double d_delay = 0;
    std::optional<double> d_peak; // the lag, less the delay
    std::optional<double> d_saved_peak;
    long d_last_lag = 0;
    std::size_t d_agreements = 0; // searches in a row that found it
    std::size_t d_lead = 0;
    std::size_t d_hops = 0;
    std::size_t d_alert_until = 0; // the hop, after a working filter has failed
    std::size_t d_good_hops = 0;
    bool d_was_subtracting = false;
    echo_judge::energies d_stretch; // since the last hop
    double d_reference_energy = 0;
    double d_microphone_energy = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/block_sums.h"
#include "echo/drift_tracker.h"
#include "echo/erle_monitor.h"
#include "echo/filter_pair.h"
#include "echo/motion_meter.h"
#include "echo/shadow_trial.h"
#include "mdf/block_buffer.h"
#include "mdf/embedding.h"
#include "mdf/spectra.h"

#include <utility>

namespace gr::ortho
{

/// Models the echo path with two partitioned filters on the same references.
///
/// The main one is a Kalman filter for each bin. Its step follows its own uncertainty over the
/// power of the error, so near-end talk slows it down by itself. But so does a changed path. Its
/// shadow always adapts fast, and hands over its weights when a frozen copy of them does better.
template <class T>
class echo_path
{
public:
    echo_path(std::size_t references, std::size_t taps, const time_base& time);

    std::size_t partitions() const { return d_partitions; }

    /// Each block is a push() of the delayed references, a filter(), and perhaps an adapt().
    void push(const T* const* x);
    /// The main filter's estimate.
    void filter(T* estimate);
    /// It zeroes what is masked of the `error`.
    timing_error adapt(const block_buffer<T>& block, const samples<T>& error,
                       const erle_monitor::energies& energies, const erle_monitor& monitor);

    /// For each bin, after filter(): the variance of the estimate, and the reference's power
    /// averaged over the partitions that hold the echo.
    const float* uncertainty() const { return d_estimate_variance[0].re; }
    const float* far_end_power() const { return d_input_power[0].re; }

    /// Whether, since the last call, it cleared weights that were worse than none.
    bool take_divergence() { return std::exchange(d_has_diverged, false); }

    /// For a delayless output: the first block of taps, and what the others add to the next block.
    void get_first_taps(std::size_t reference, T* taps);
    void predict(T* rest);

    /// Writes partitions() whole blocks of taps.
    void get_taps(std::size_t reference, T* taps);
    std::size_t strongest_tap();
    /// Moves the taps toward lag 0, for a reference that is now delayed so much more.
    void shift(long samples);
    /// The share of the taps' energy that such a shift would drop.
    double loss_of_shift(long samples);
    /// An echo is known to begin near this tap, with about this gain over the references' mean
    /// power.
    void set_prior(std::size_t tap, double gain);

    /// A copy of the main filter, to return to.
    void save();
    void restore();
    void shift_saved(long samples);
    /// The copy's output for the block that was pushed last.
    void filter_saved(T* estimate);

    /// Keeps the input's history; reset() does not.
    void restart();
    void reset();

private:
    filter_pair pair_views() const;
    std::size_t length_of(std::size_t row) const;
    /// A variance with a new doubt. With covariances, a large variance may hide a combination of
    /// weights that is certain, so the doubt is added.
    float raised(float variance, float doubt) const
    {
        return d_references > 1 ? variance + doubt : std::max(variance, doubt);
    }
    void get_taps(const simd::planes<bin>& weights, std::size_t reference, T* taps);
    void shift(const simd::planes<bin>& weights, const simd::planes<float>& variances,
               long samples);
    void update_step_shares();
    void constrain(const simd::planes<bin>& weights, std::vector<float>& backlog);
    void compare(double microphone, double main, double shadow, bool is_in_use);
    void try_candidate(const samples<T>& microphone, const erle_monitor::energies& energies);
    void hand_over(double residual);
    void measure_motion();
    void revise_prior(double input, double microphone);
    void copy(const simd::planes<bin>& from, const simd::planes<bin>& to) const;

    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    block_sums d_sums = block_sums::get();
    spectrum_loops<bin> d_loops = spectrum_loops<bin>::get();
    std::size_t d_references;
    filter_pair::loops d_pair_loops = filter_pair::get(d_references);
    std::size_t d_taps;
    time_base d_time;
    std::size_t d_partitions;
    std::size_t d_count; // of rows: one for each reference in the first partition, and so on
    embedding<T> d_embedding;
    std::size_t d_bins;
    spectrum_history<bin> d_inputs;

    simd::planes<bin> d_main{d_count, d_bins};
    simd::planes<bin> d_shadow{d_count, d_bins};
    simd::planes<bin> d_candidate{d_count, d_bins}; // the shadow, as it was when its trial began
    simd::planes<bin> d_saved{d_count, d_bins};
    simd::planes<float> d_variances{d_count, d_bins};
    simd::planes<float> d_saved_variances{d_count, d_bins};
    // These two are empty for one reference.
    simd::planes<bin> d_covariances{d_count * (d_references - 1) / 2, d_bins};
    simd::planes<bin> d_directions{d_references > 1 ? d_count : 0, d_bins};

    // One row each. filter_pair describes the first five.
    simd::planes<bin> d_main_spectrum{1, d_bins}; // of its error
    simd::planes<bin> d_shadow_spectrum{1, d_bins};
    simd::planes<float> d_estimate_variance{1, d_bins};
    simd::planes<float> d_input_power{1, d_bins};
    simd::planes<float> d_noise_power{1, d_bins};
    simd::planes<float> d_frequencies{1, d_bins}; // in radians a sample
    simd::planes<bin> d_estimate_spectrum{1, d_bins};
    simd::planes<float> d_ones{1, d_bins};
    simd::planes<bin> d_scratch{1, d_bins};

    // A number for each row. A backlog sums its step shares since it was last constrained.
    std::vector<float> d_step_shares = std::vector<float>(d_count);
    std::vector<float> d_prior_shares = std::vector<float>(d_count); // before anything is learned
    std::vector<float> d_main_backlog = std::vector<float>(d_count);
    std::vector<float> d_shadow_backlog = std::vector<float>(d_count);

    std::vector<samples<T>> d_windows =
        std::vector(d_references, samples<T>(2 * d_time.block_size));
    samples<T> d_shadow_estimate{d_time.block_size};
    samples<T> d_other_error{d_time.block_size};             // the shadow's or the candidate's
    samples<T> d_all_taps{d_partitions * d_time.block_size}; // of one reference
    shadow_trial d_trial{d_time};
    motion_meter d_motion{d_count, d_bins};
    // Even, so that it falls on the main filter's turn to be constrained.
    std::size_t d_motion_interval = 2 * d_time.blocks(motion_meter::interval_seconds / 2);
    float d_noise_memory;
    double d_comparison_memory;
    double d_level_memory;
    double d_input_level = 0; // the recent peak of a bin's mean power
    double d_input_energy = 0;
    double d_microphone_energy = 0;
    double d_microphone_peak = 0;
    double d_main_energy = 0;
    double d_shadow_energy = 0;
    /// The last prior's gain, and the energies since it was set.
    struct {
        double gain = 0;
        double input = 0;
        double microphone = 0;
        std::size_t blocks_left = 0;
    } d_prior;
    std::size_t d_blocks = 0;
    bool d_has_diverged = false;
};

} // namespace gr::ortho

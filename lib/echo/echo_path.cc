// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_path.h"

#include "echo/echo_path_taps.h"
#include "echo/path_constants.h"

namespace gr::ortho
{

using namespace path_constants;

template <class T>
echo_path<T>::echo_path(std::size_t references, std::size_t taps, const time_base& time)
    : d_references(references), d_taps(taps), d_time(time),
      d_partitions((taps + time.block_size - 1) / time.block_size),
      d_count(d_partitions * references), d_embedding(time.block_size), d_bins(d_embedding.bins()),
      d_inputs(d_count, d_bins), d_noise_memory(time.memory(noise_seconds)),
      d_comparison_memory(time.memory(comparison_seconds)),
      d_level_memory(time.memory(level_seconds))
{
    for (std::size_t i = 0; i < d_bins; ++i) {
        const double turns = static_cast<double>(i) / static_cast<double>(2 * time.block_size);
        d_frequencies[0].re[i] = 2 * M_PI * (turns > 0.5 ? turns - 1 : turns);
    }
    reset();
}

template <class T>
filter_pair echo_path<T>::pair_views() const
{
    return {d_count,
            d_references,
            d_bins,
            d_inputs.rows(),
            d_main.rows(),
            d_shadow.rows(),
            d_variances.rows(),
            d_covariances.rows(),
            d_directions.rows(),
            d_step_shares.data(),
            d_main_spectrum[0],
            d_shadow_spectrum[0],
            d_estimate_variance[0].re,
            d_input_power[0].re,
            d_noise_power[0].re,
            d_noise_memory};
}

template <class T>
std::size_t echo_path<T>::length_of(std::size_t row) const
{
    return std::min(d_time.block_size, d_taps - row / d_references * d_time.block_size);
}

template <class T>
void echo_path<T>::push(const T* const* x)
{
    for (std::size_t reference = d_references; reference-- > 0;) {
        samples<T>& window = d_windows[reference];
        std::copy_n(x[reference], d_time.block_size, window.advance(d_time.block_size));
        d_embedding.input(window.data(), d_inputs.advance());
    }
}

template <class T>
void echo_path<T>::filter(T* estimate)
{
    filter_pair pair = pair_views();
    pair.main_signal = d_estimate_spectrum[0];
    d_pair_loops.filter(pair);
    d_embedding.output(d_estimate_spectrum[0], estimate);
}

template <class T>
timing_error echo_path<T>::adapt(const block_buffer<T>& block, const samples<T>& error,
                                 const erle_monitor::energies& energies,
                                 const erle_monitor& monitor)
{
    const float* ones = d_ones[0].re;
    const auto sums =
        d_sums.dots({d_input_power[0].re, d_estimate_variance[0].re, d_noise_power[0].re, ones},
                    {ones, ones, ones, ones}, d_bins);
    const auto [input_sum, variance_sum, noise_sum, bins] = sums;
    const float input_power = input_sum / bins;
    if (!(input_power > silent_power)) {
        return {0, 0};
    }
    d_input_level = std::max<double>(d_input_level * d_level_memory, std::min(input_power, 1e37F));

    d_embedding.output(d_shadow_spectrum[0], d_shadow_estimate.data());
    d_other_error.set_difference(block.d, d_shadow_estimate);
    const double shadow_energy = d_other_error.energy();
    block.mask(d_other_error.data());
    d_embedding.error(d_other_error.data(), d_shadow_spectrum[0]);

    block.mask(error.data());
    d_embedding.error(error.data(), d_main_spectrum[0]);

    filter_pair pair = pair_views();
    pair.shadow_regularization =
        peak_regularization * d_input_level + mean_regularization * input_power;
    pair.main_regularization =
        silent_power + (variance_floor * variance_sum + noise_floor * 2 * noise_sum) / bins;
    // The first guess is that each second the path changes by the share that is uncancelled.
    pair.process_noise = d_time.block_time() *
                         std::min(most_process_noise, monitor.residual_ratio() * d_motion.factor());
    d_pair_loops.adapt(pair);
    const timing_error fit =
        d_pair_loops.fit_timing(pair, d_estimate_spectrum[0], d_frequencies[0].re);

    if (d_blocks % d_motion_interval == 0) {
        measure_motion();
    } else if (d_blocks % 2 == 0) {
        constrain(d_main, d_main_backlog);
    } else {
        constrain(d_shadow, d_shadow_backlog);
    }
    if (block.masked() == 0) {
        d_input_energy = d_comparison_memory * d_input_energy + input_power / 2;
        if (d_prior.blocks_left > 0) {
            revise_prior(input_power / 2, energies.microphone);
        }
        if (d_trial.is_running()) {
            try_candidate(block.d, energies);
        }
        compare(energies.microphone, energies.error, shadow_energy, monitor.subtracts());
    }
    if (++d_blocks % share_interval == 0) {
        update_step_shares();
    }
    if (!std::isfinite(fit.weighted_delay + fit.information)) {
        return {0, 0};
    }
    return {independent_share * fit.weighted_delay, independent_share * fit.information};
}

// A gradient constraint costs two transforms, so it goes to the partitions that have had the most
// of the step since their last one.
template <class T>
void echo_path<T>::constrain(const simd::planes<bin>& weights, std::vector<float>& backlog)
{
    for (std::size_t row = 0; row < d_count; ++row) {
        backlog[row] += d_step_shares[row];
    }
    for (std::size_t done = 0; done < 1 + d_count / partitions_per_constraint; ++done) {
        const std::size_t row = std::max_element(backlog.begin(), backlog.end()) - backlog.begin();
        d_embedding.constrain(weights[row], length_of(row));
        backlog[row] = 0;
    }
}

template <class T>
void echo_path<T>::measure_motion()
{
    for (std::size_t row = 0; row < d_count; ++row) {
        d_embedding.constrain(d_main[row], length_of(row));
        d_main_backlog[row] = 0;
    }
    d_motion.observe(d_main, d_variances);
}

// Proportionate NLMS: most of a room's echo is in a few partitions, and they learn faster with
// most of the step.
template <class T>
void echo_path<T>::update_step_shares()
{
    float total = 0;
    for (std::size_t row = 0; row < d_count; ++row) {
        d_step_shares[row] = std::sqrt(d_simd.dot(d_main[row], d_main[row], d_bins).real());
        total += d_step_shares[row];
    }
    const float proportion = total > 0 && std::isfinite(total) ? proportionate_share : 0;
    for (std::size_t row = 0; row < d_count; ++row) {
        d_step_shares[row] = (proportion > 0 ? proportion * d_step_shares[row] / total : 0) +
                             (1 - proportion) * d_prior_shares[row];
    }
}

// The two-path logic: copies the better filter over the worse, or clears both. A main filter that
// is in use has something to lose, so the shadow must first stand trial.
template <class T>
void echo_path<T>::compare(double microphone, double main, double shadow, bool is_in_use)
{
    d_microphone_energy = d_comparison_memory * d_microphone_energy + std::min(microphone, 1e38);
    d_main_energy = d_comparison_memory * d_main_energy + std::min(main, 1e38);
    d_shadow_energy = d_comparison_memory * d_shadow_energy + shadow;
    d_microphone_peak = std::max(d_level_memory * d_microphone_peak, d_microphone_energy);
    if (!(d_shadow_energy <= shadow_reset_error * d_main_energy)) {
        copy(d_main, d_shadow);
        d_shadow_energy = d_main_energy;
    } else if (!is_in_use && d_shadow_energy < handover_error * d_main_energy &&
               d_shadow_energy < handover_residual * d_microphone_energy) {
        hand_over(d_shadow_energy / d_microphone_energy);
    } else if (d_main_energy >
               diverged_error * d_microphone_energy + gated_level * d_microphone_peak) {
        // The variances were too large, as after a quiet reference. They start again from the
        // microphone's power over the reference's, which no echo's gain exceeds.
        const double gain = d_microphone_energy / (d_input_energy + 1e-60);
        for (std::size_t row = 0; row < d_count; ++row) {
            std::fill_n(d_variances[row].re, d_bins, std::min(gain, 1e20) * d_step_shares[row]);
        }
        d_covariances.clear();
        d_main.clear();
        d_shadow.clear();
        d_has_diverged = true;
        d_main_energy = d_shadow_energy = d_microphone_energy;
        d_trial.stop();
        d_motion.reset();
    } else if (!d_trial.is_running() && d_shadow_energy < handover_error * d_main_energy) {
        copy(d_shadow, d_candidate);
        d_trial.start();
    }
}

template <class T>
void echo_path<T>::try_candidate(const samples<T>& microphone,
                                 const erle_monitor::energies& energies)
{
    d_loops.filter(d_scratch[0], d_candidate.rows(), d_inputs.rows(), d_count, d_bins);
    d_embedding.output(d_scratch[0], d_shadow_estimate.data());
    d_other_error.set_difference(microphone, d_shadow_estimate);
    if (d_trial.is_won(energies.microphone, energies.error, d_other_error.energy())) {
        hand_over(d_trial.residual());
    }
}

// The main filter was wrong by about their difference, and the shadow may be so too.
template <class T>
void echo_path<T>::hand_over(double residual)
{
    const auto unexplained = static_cast<float>(handover_variance * residual);
    for (std::size_t row = 0; row < d_count; ++row) {
        float* variances = d_variances[row].re;
        for (std::size_t i = 0; i < d_bins; ++i) {
            const float least_variance =
                handover_difference * power_of(d_shadow[row][i] - d_main[row][i]) +
                unexplained * power_of(d_shadow[row][i]);
            variances[i] = raised(variances[i], least_variance);
        }
    }
    copy(d_shadow, d_main);
    d_prior = {};
    d_main_energy = d_shadow_energy;
    d_trial.stop();
    d_motion.reset();
}

template <class T>
void echo_path<T>::copy(const simd::planes<bin>& from, const simd::planes<bin>& to) const
{
    for (std::size_t row = 0; row < d_count; ++row) {
        to[row].copy_from(from[row], d_bins);
    }
}

template <class T>
void echo_path<T>::get_first_taps(std::size_t reference, T* taps)
{
    d_embedding.to_taps(d_main[reference], taps);
    std::fill(taps + length_of(0), taps + d_time.block_size, T{});
    d_embedding.from_taps(taps, length_of(0), d_main[reference]);
}

template <class T>
void echo_path<T>::predict(T* rest)
{
    d_loops.filter(d_scratch[0], d_main.rows() + d_references, d_inputs.rows(),
                   d_count - d_references, d_bins);
    d_embedding.output(d_scratch[0], rest);
}

template <class T>
void echo_path<T>::restart()
{
    d_main.clear();
    d_shadow.clear();
    d_variances.clear();
    d_covariances.clear();
    d_noise_power.clear();
    std::fill(d_prior_shares.begin(), d_prior_shares.end(), 1.0F / d_count);
    std::fill(d_main_backlog.begin(), d_main_backlog.end(), 0);
    std::fill(d_shadow_backlog.begin(), d_shadow_backlog.end(), 0);
    update_step_shares();
    d_input_level = d_input_energy = d_microphone_energy = d_main_energy = d_shadow_energy = 0;
    d_microphone_peak = 0;
    d_blocks = 0;
    d_prior = {};
    d_trial.stop();
    d_motion.reset();
    d_has_diverged = false;
}

template <class T>
void echo_path<T>::reset()
{
    d_inputs.clear();
    for (samples<T>& window : d_windows) {
        window.clear();
    }
    std::fill_n(d_ones[0].re, d_bins, 1);
    restart();
}

template class echo_path<float>;
template class echo_path<bin>;

} // namespace gr::ortho

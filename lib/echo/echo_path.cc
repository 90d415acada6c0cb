// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_path.h"

#include "echo/path_constants.h"

#include <numeric>

namespace gr::ortho
{

using namespace path_constants;

template <class T>
echo_path<T>::echo_path(std::size_t taps, const time_base& time)
    : d_taps(taps), d_time(time), d_count((taps + time.block_size - 1) / time.block_size),
      d_embedding(time.block_size), d_bins(d_embedding.bins()), d_inputs(d_count, d_bins),
      d_noise_memory(time.memory(noise_seconds)),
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
            d_bins,
            d_inputs.rows(),
            d_main.rows(),
            d_shadow.rows(),
            d_variances.rows(),
            d_step_shares.data(),
            d_main_spectrum[0],
            d_shadow_spectrum[0],
            d_estimate_variance[0].re,
            d_input_power[0].re,
            d_noise_power[0].re,
            d_noise_memory};
}

template <class T>
std::size_t echo_path<T>::length_of(std::size_t p) const
{
    return std::min(d_time.block_size, d_taps - p * d_time.block_size);
}

template <class T>
void echo_path<T>::push(const T* x)
{
    std::copy_n(x, d_time.block_size, d_window.advance(d_time.block_size));
    d_embedding.input(d_window.data(), d_inputs.advance());
}

template <class T>
void echo_path<T>::filter(T* estimate)
{
    d_pair_loops.filter(pair_views());
    d_embedding.output(d_main_spectrum[0], estimate);
}

template <class T>
timing_error echo_path<T>::adapt(const block_buffer<T>& block, const samples<T>& error,
                                 const erle_monitor& monitor)
{
    const float input_power = sum_of(d_input_power[0].re) / static_cast<float>(d_bins);
    if (!(input_power > silent_power)) {
        return {0, 0};
    }
    d_input_level = std::max<double>(d_input_level * d_level_memory, std::min(input_power, 1e37F));

    d_embedding.output(d_shadow_spectrum[0], d_shadow_estimate.data());
    d_masked_error.set_difference(block.d, d_shadow_estimate);
    const double shadow_energy = d_masked_error.energy();
    block.mask(d_masked_error.data());
    d_embedding.error(d_masked_error.data(), d_shadow_spectrum[0]);

    d_scratch[0].copy_from(d_main_spectrum[0], d_bins);
    std::copy_n(error.data(), error.size(), d_masked_error.data());
    block.mask(d_masked_error.data());
    d_embedding.error(d_masked_error.data(), d_main_spectrum[0]);

    filter_pair pair = pair_views();
    pair.shadow_regularization =
        peak_regularization * d_input_level + mean_regularization * input_power;
    pair.main_regularization = silent_power + (variance_floor * sum_of(d_estimate_variance[0].re) +
                                               noise_floor * 2 * sum_of(d_noise_power[0].re)) /
                                                  static_cast<float>(d_bins);
    // The first guess is that each second the path changes by the share that is uncancelled.
    pair.process_noise = d_time.block_time() *
                         std::min(most_process_noise, monitor.residual_ratio() * d_motion.factor());
    d_pair_loops.adapt(pair);
    const timing_error timing = measure_timing_error();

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
            revise_prior(input_power / 2, block.d.energy());
        }
        if (d_trial.is_running()) {
            try_candidate(block.d, error.energy());
        }
        compare(block.d.energy(), error.energy(), shadow_energy, monitor.subtracts());
    }
    if (++d_blocks % share_interval == 0) {
        update_step_shares();
    }
    return timing;
}

template <class T>
float echo_path<T>::sum_of(float* values) const
{
    return d_reals.dot({values, values}, d_ones[0], d_bins);
}

// An echo that is late by t has the spectrum Y (1 - j w t), so the error is t times the slope
// -j w Y. This fits t by weighted least squares. Y is in d_scratch.
template <class T>
timing_error echo_path<T>::measure_timing_error() const
{
    const auto error = d_main_spectrum[0];
    const auto slope = d_scratch[0];
    const auto weighted = d_shadow_spectrum[0];
    const float* frequencies = d_frequencies[0].re;
    for (std::size_t i = 0; i < d_bins; ++i) {
        const float re = slope.im[i] * frequencies[i];
        slope.im[i] = -slope.re[i] * frequencies[i];
        slope.re[i] = re;
    }
    float* weights = d_timing_weights[0].re;
    for (std::size_t i = 0; i < d_bins; ++i) {
        weights[i] = 1 / (d_noise_power[0].re[i] + d_estimate_variance[0].re[i] / 2 + silent_power);
    }
    for (std::size_t i = 0; i < d_bins; ++i) {
        weighted.re[i] = slope.re[i] * weights[i];
        weighted.im[i] = slope.im[i] * weights[i];
    }
    const timing_error seen{independent_share * d_simd.dot(weighted, error, d_bins).real(),
                            independent_share * d_simd.dot(weighted, slope, d_bins).real() / 2};
    return std::isfinite(seen.weighted_delay + seen.information) ? seen : timing_error{0, 0};
}

// A gradient constraint costs two transforms, so it goes to the partitions that have had the most
// of the step since their last one.
template <class T>
void echo_path<T>::constrain(const simd::planes<bin>& weights, std::vector<float>& backlog)
{
    for (std::size_t p = 0; p < d_count; ++p) {
        backlog[p] += d_step_shares[p];
    }
    for (std::size_t done = 0; done < 1 + d_count / partitions_per_constraint; ++done) {
        const std::size_t p = std::max_element(backlog.begin(), backlog.end()) - backlog.begin();
        d_embedding.constrain(weights[p], length_of(p));
        backlog[p] = 0;
    }
}

template <class T>
void echo_path<T>::measure_motion()
{
    for (std::size_t p = 0; p < d_count; ++p) {
        d_embedding.constrain(d_main[p], length_of(p));
        d_main_backlog[p] = 0;
    }
    d_motion.observe(d_main, d_variances);
}

// Proportionate NLMS: most of a room's echo is in a few partitions, and they learn faster with
// most of the step.
template <class T>
void echo_path<T>::update_step_shares()
{
    float total = 0;
    for (std::size_t p = 0; p < d_count; ++p) {
        d_step_shares[p] = std::sqrt(d_simd.dot(d_main[p], d_main[p], d_bins).real());
        total += d_step_shares[p];
    }
    const float proportion = total > 0 && std::isfinite(total) ? proportionate_share : 0;
    for (std::size_t p = 0; p < d_count; ++p) {
        d_step_shares[p] = (proportion > 0 ? proportion * d_step_shares[p] / total : 0) +
                           (1 - proportion) * d_prior_shares[p];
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
        for (std::size_t p = 0; p < d_count; ++p) {
            std::fill_n(d_variances[p].re, d_bins, std::min(gain, 1e20) * d_step_shares[p]);
        }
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
void echo_path<T>::try_candidate(const samples<T>& microphone, double main)
{
    d_loops.filter(d_scratch[0], d_candidate.rows(), d_inputs.rows(), d_count, d_bins);
    d_embedding.output(d_scratch[0], d_shadow_estimate.data());
    d_masked_error.set_difference(microphone, d_shadow_estimate);
    if (d_trial.is_won(microphone.energy(), main, d_masked_error.energy())) {
        hand_over(d_trial.residual());
    }
}

// The main filter was wrong by about their difference, and the shadow may be so too.
template <class T>
void echo_path<T>::hand_over(double residual)
{
    const auto unexplained = static_cast<float>(handover_variance * residual);
    for (std::size_t p = 0; p < d_count; ++p) {
        float* variances = d_variances[p].re;
        for (std::size_t i = 0; i < d_bins; ++i) {
            const float least_variance =
                handover_difference * power_of(d_shadow[p][i] - d_main[p][i]) +
                unexplained * power_of(d_shadow[p][i]);
            variances[i] = std::max(variances[i], least_variance);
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
    for (std::size_t p = 0; p < d_count; ++p) {
        to[p].copy_from(from[p], d_bins);
    }
}

template <class T>
void echo_path<T>::predict(T* first_taps, T* rest)
{
    d_embedding.to_taps(d_main[0], first_taps);
    std::fill(first_taps + length_of(0), first_taps + d_time.block_size, T{});
    d_embedding.from_taps(first_taps, length_of(0), d_main[0]);
    d_loops.filter(d_scratch[0], d_main.rows() + 1, d_inputs.rows(), d_count - 1, d_bins);
    d_embedding.output(d_scratch[0], rest);
}

template <class T>
void echo_path<T>::get_taps(T* taps)
{
    for (std::size_t p = 0; p < d_count; ++p) {
        d_embedding.to_taps(d_main[p], taps + p * d_time.block_size);
    }
}

template <class T>
double echo_path<T>::loss_of_shift(long samples)
{
    get_taps(d_all_taps.data());
    const auto taps = static_cast<long>(d_taps);
    double lost = 0;
    for (long i = 0; i < taps; ++i) {
        lost += i - samples < 0 || i - samples >= taps ? power_of(d_all_taps[i]) : 0;
    }
    return lost / (d_all_taps.energy() + 1e-60);
}

template <class T>
std::size_t echo_path<T>::strongest_tap()
{
    get_taps(d_all_taps.data());
    return d_all_taps.strongest();
}

template <class T>
void echo_path<T>::shift(long samples)
{
    shift(d_main, d_variances, samples);
    copy(d_main, d_shadow);
    d_shadow_energy = d_main_energy;
    d_trial.stop();
    d_motion.interrupt();
    update_step_shares();
}

template <class T>
void echo_path<T>::shift_saved(long samples)
{
    shift(d_saved, d_saved_variances, samples);
}

template <class T>
void echo_path<T>::shift(const simd::planes<bin>& weights, const simd::planes<float>& variances,
                         long samples)
{
    const auto size = static_cast<long>(d_time.block_size);
    const long whole = std::lround(static_cast<double>(samples) / size);
    const auto count = static_cast<long>(d_count);
    for (long k = 0; k < count; ++k) {
        const long p = whole > 0 ? k : count - 1 - k;
        if (whole != 0) {
            const long from = std::clamp(p + whole, 0L, count - 1);
            std::copy_n(variances[from].re, from == p ? 0 : d_bins, variances[p].re);
        }
        d_embedding.to_taps(weights[p], &d_all_taps[p * size]);
    }
    T* begin = d_all_taps.data();
    T* end = begin + d_all_taps.size();
    const std::size_t moved = std::min<std::size_t>(std::abs(samples), d_all_taps.size());
    if (samples > 0) {
        std::fill(std::copy(begin + moved, end, begin), end, T{});
    } else if (samples < 0) {
        std::fill(begin, std::copy_backward(begin, end - moved, end), T{});
    }
    for (long p = 0; p < count; ++p) {
        d_embedding.from_taps(begin + p * size, length_of(p), weights[p]);
    }
}

// A room's echo dies away exponentially from its first peak.
template <class T>
void echo_path<T>::set_prior(std::size_t tap, double gain)
{
    const std::size_t first = tap / d_time.block_size;
    const double decay = d_time.memory(prior_decay_seconds);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_prior_shares[p] = (p >= first       ? std::pow(decay, p - first)
                             : p + 1 == first ? prior_before_peak
                                              : 0) +
                            prior_floor;
    }
    const float total = std::accumulate(d_prior_shares.begin(), d_prior_shares.end(), 0.0F);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_prior_shares[p] /= total;
        const auto least_variance = static_cast<float>(std::min(gain, 1e20) * d_prior_shares[p]);
        std::for_each(d_variances[p].re, d_variances[p].re + d_bins,
                      [&](float& variance) { variance = std::max(variance, least_variance); });
    }
    update_step_shares();
    d_prior = {gain, 0, 0, d_time.blocks(prior_revision_seconds)};
}

// A delay is often found while the reference is still quiet. Any noise at the near end then makes
// the gain seem far too high, and a filter that expects too much learns noise for long.
template <class T>
void echo_path<T>::revise_prior(double input, double microphone)
{
    --d_prior.blocks_left;
    d_prior.input += input;
    d_prior.microphone += microphone;
    const double gain = 2 * d_prior.microphone / d_prior.input; // an echo takes time to build up
    if (gain < d_prior.gain / 2) {
        d_prior.gain = gain;
        for (std::size_t p = 0; p < d_count; ++p) {
            const auto most_variance = static_cast<float>(std::min(gain, 1e20) * d_prior_shares[p]);
            std::for_each(d_variances[p].re, d_variances[p].re + d_bins,
                          [&](float& variance) { variance = std::min(variance, most_variance); });
        }
    }
}

template <class T>
void echo_path<T>::save()
{
    copy(d_main, d_saved);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_saved_variances[p].copy_from(d_variances[p], d_bins);
    }
}

template <class T>
void echo_path<T>::restore()
{
    copy(d_saved, d_main);
    copy(d_saved, d_shadow);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_variances[p].copy_from(d_saved_variances[p], d_bins);
    }
    d_noise_power.clear();
    d_main_energy = d_shadow_energy = d_microphone_energy = 0;
    d_trial.stop();
    d_motion.interrupt();
    update_step_shares();
}

template <class T>
void echo_path<T>::filter_saved(T* estimate)
{
    d_loops.filter(d_scratch[0], d_saved.rows(), d_inputs.rows(), d_count, d_bins);
    d_embedding.output(d_scratch[0], estimate);
}

template <class T>
void echo_path<T>::restart()
{
    d_main.clear();
    d_shadow.clear();
    d_variances.clear();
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
    d_window.clear();
    std::fill_n(d_ones[0].re, d_bins, 1);
    restart();
}

template class echo_path<float>;
template class echo_path<bin>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What is done to echo_path's filters from outside: reading, moving, priming and saving them.
// Only echo_path.cc includes this.

#include "echo/echo_path.h"
#include "echo/path_constants.h"

#include <numeric>

namespace gr::ortho
{

template <class T>
void echo_path<T>::get_taps(std::size_t reference, T* taps)
{
    get_taps(d_main, reference, taps);
}

template <class T>
void echo_path<T>::get_taps(const simd::planes<bin>& weights, std::size_t reference, T* taps)
{
    for (std::size_t p = 0; p < d_partitions; ++p) {
        d_embedding.to_taps(weights[p * d_references + reference], taps + p * d_time.block_size);
    }
}

template <class T>
double echo_path<T>::loss_of_shift(long samples)
{
    const auto taps = static_cast<long>(d_taps);
    double lost = 0;
    double total = 1e-60;
    for (std::size_t reference = 0; reference < d_references; ++reference) {
        get_taps(reference, d_all_taps.data());
        for (long i = 0; i < std::min(std::abs(samples), taps); ++i) {
            lost += power_of(d_all_taps[samples > 0 ? i : taps - 1 - i]);
        }
        total += d_all_taps.energy();
    }
    return lost / total;
}

template <class T>
std::size_t echo_path<T>::strongest_tap()
{
    std::size_t strongest = 0;
    float most_power = 0;
    for (std::size_t reference = 0; reference < d_references; ++reference) {
        get_taps(reference, d_all_taps.data());
        if (const std::size_t tap = d_all_taps.strongest();
            power_of(d_all_taps[tap]) > most_power) {
            most_power = power_of(d_all_taps[tap]);
            strongest = tap;
        }
    }
    return strongest;
}

template <class T>
void echo_path<T>::shift(long samples)
{
    shift(d_main, d_variances, samples);
    if (std::abs(samples) >= static_cast<long>(d_time.block_size / 2)) {
        d_covariances.clear(); // the variances have moved to other partitions
    }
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
    const auto count = static_cast<long>(d_partitions);
    T* begin = d_all_taps.data();
    T* end = begin + d_all_taps.size();
    const std::size_t moved = std::min<std::size_t>(std::abs(samples), d_all_taps.size());
    for (std::size_t reference = 0; reference < d_references; ++reference) {
        const auto row = [&](long p) { return p * d_references + reference; };
        for (long k = 0; whole != 0 && k < count; ++k) {
            const long p = whole > 0 ? k : count - 1 - k;
            const long from = std::clamp(p + whole, 0L, count - 1);
            std::copy_n(variances[row(from)].re, from == p ? 0 : d_bins, variances[row(p)].re);
        }
        get_taps(weights, reference, begin);
        if (samples > 0) {
            std::fill(std::copy(begin + moved, end, begin), end, T{});
        } else if (samples < 0) {
            std::fill(begin, std::copy_backward(begin, end - moved, end), T{});
        }
        for (long p = 0; p < count; ++p) {
            d_embedding.from_taps(begin + p * size, length_of(row(p)), weights[row(p)]);
        }
    }
}

// A room's echo dies away exponentially from its first peak.
template <class T>
void echo_path<T>::set_prior(std::size_t tap, double gain)
{
    using namespace path_constants;
    const std::size_t first = tap / d_time.block_size;
    const double decay = d_time.memory(prior_decay_seconds);
    for (std::size_t row = 0; row < d_count; ++row) {
        const std::size_t p = row / d_references;
        d_prior_shares[row] = (p >= first       ? std::pow(decay, p - first)
                               : p + 1 == first ? prior_before_peak
                                                : 0) +
                              prior_floor;
    }
    const float total = std::accumulate(d_prior_shares.begin(), d_prior_shares.end(), 0.0F);
    for (std::size_t row = 0; row < d_count; ++row) {
        d_prior_shares[row] /= total;
        const auto least_variance = static_cast<float>(std::min(gain, 1e20) * d_prior_shares[row]);
        std::for_each(d_variances[row].re, d_variances[row].re + d_bins,
                      [&](float& variance) { variance = raised(variance, least_variance); });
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
        for (std::size_t row = 0; row < d_count; ++row) {
            const auto most_variance =
                static_cast<float>(std::min(gain, 1e20) * d_prior_shares[row]);
            std::for_each(d_variances[row].re, d_variances[row].re + d_bins,
                          [&](float& variance) { variance = std::min(variance, most_variance); });
        }
        d_covariances.clear();
    }
}

template <class T>
void echo_path<T>::save()
{
    copy(d_main, d_saved);
    for (std::size_t row = 0; row < d_count; ++row) {
        d_saved_variances[row].copy_from(d_variances[row], d_bins);
    }
}

template <class T>
void echo_path<T>::restore()
{
    copy(d_saved, d_main);
    copy(d_saved, d_shadow);
    for (std::size_t row = 0; row < d_count; ++row) {
        d_variances[row].copy_from(d_saved_variances[row], d_bins);
    }
    d_covariances.clear();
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

} // namespace gr::ortho

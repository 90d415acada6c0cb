// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_path.h"

#include <numeric>

namespace gr::ortho
{

template <class T>
echo_path<T>::echo_path(std::size_t taps, const pace& clock)
    : d_taps(taps), d_clock(clock), d_count((taps + clock.block_size - 1) / clock.block_size),
      d_embedding(clock.block_size), d_bins(d_embedding.bins()), d_inputs(d_count, d_bins),
      d_main(d_count, d_bins), d_shadow(d_count, d_bins), d_saved(d_count, d_bins),
      d_variances(d_count, d_bins), d_saved_variances(d_count, d_bins), d_signals(3, d_bins),
      d_powers(5, d_bins), d_shares(d_count), d_prior(d_count), d_main_debts(d_count),
      d_shadow_debts(d_count), d_window(2 * clock.block_size), d_block(clock.block_size),
      d_lesson(clock.block_size), d_all_taps(d_count * clock.block_size),
      d_noise_memory(clock.memory(0.06)), d_comparison_memory(clock.memory(0.08)),
      d_level_memory(clock.memory(2))
{
    for (std::size_t i = 0; i < d_bins; ++i) {
        const double turns = static_cast<double>(i) / static_cast<double>(2 * clock.block_size);
        d_powers[3].re[i] = 2 * M_PI * (turns > 0.5 ? turns - 1 : turns);
    }
    reset();
}

template <class T>
filter_pair echo_path<T>::views() const
{
    return {d_count,
            d_bins,
            d_inputs.rows(),
            d_main.rows(),
            d_shadow.rows(),
            d_variances.rows(),
            d_shares.data(),
            d_signals[0],
            d_signals[1],
            d_powers[0].re,
            d_powers[1].re,
            d_powers[2].re,
            d_noise_memory,
            0,
            0};
}

template <class T>
std::size_t echo_path<T>::length_of(std::size_t p) const
{
    return std::min(d_clock.block_size, d_taps - p * d_clock.block_size);
}

template <class T>
void echo_path<T>::push(const T* x)
{
    std::copy_n(x, d_clock.block_size, d_window.advance(d_clock.block_size));
    d_embedding.input(d_window.data(), d_inputs.advance());
}

template <class T>
void echo_path<T>::filter(T* estimate)
{
    d_pair_loops.filter(views());
    d_embedding.output(d_signals[0], estimate);
}

template <class T>
timing_evidence echo_path<T>::adapt(const block_inlet<T>& block, const samples<T>& error,
                                    double residue)
{
    const float input_power = sum_of(d_powers[1].re) / static_cast<float>(d_bins);
    if (!(input_power > silent_power)) {
        return {0, 0};
    }
    d_input_level = std::max<double>(d_input_level * d_level_memory, std::min(input_power, 1e37F));

    d_embedding.output(d_signals[1], d_block.data());
    d_lesson.set_difference(block.d, d_block);
    const double shadow_energy = d_lesson.energy();
    block.mask(d_lesson.data());
    d_embedding.error(d_lesson.data(), d_signals[1]);

    d_signals[2].copy_from(d_signals[0], d_bins);
    std::copy_n(error.data(), error.size(), d_lesson.data());
    block.mask(d_lesson.data());
    d_embedding.error(d_lesson.data(), d_signals[0]);

    filter_pair pair = views();
    // The floor slows the shadow down while the reference is much quieter than it lately was.
    pair.shadow_floor = 0.002 * d_input_level + 0.01 * input_power;
    // The path is taken to change, each second, by as much as the filter leaves of it.
    pair.process_noise = d_clock.block_time() * residue;
    d_pair_loops.adapt(pair);
    const timing_evidence timing = find_timing();

    if (d_blocks % 2 == 0) {
        constrain(d_main, d_main_debts);
    } else {
        constrain(d_shadow, d_shadow_debts);
    }
    if (block.refused() == 0) {
        d_input_energy = d_comparison_memory * d_input_energy + input_power / 2;
        compare(block.d.energy(), error.energy(), shadow_energy);
    }
    if (++d_blocks % 8 == 0) {
        share_out_the_step();
    }
    return timing;
}

template <class T>
float echo_path<T>::sum_of(float* values) const
{
    return d_reals.dot({values, values}, d_ones[0], d_bins);
}

// An echo that is late by t has the spectrum Y (1 - j w t).
template <class T>
timing_evidence echo_path<T>::find_timing() const
{
    const auto error = d_signals[0];
    const auto slope = d_signals[2];
    const auto weighted = d_signals[1];
    const float* frequencies = d_powers[3].re;
    for (std::size_t i = 0; i < d_bins; ++i) {
        const float re = slope.im[i] * frequencies[i];
        slope.im[i] = -slope.re[i] * frequencies[i];
        slope.re[i] = re;
    }
    float* weights = d_powers[4].re;
    for (std::size_t i = 0; i < d_bins; ++i) {
        weights[i] = 1 / (d_powers[2].re[i] + d_powers[0].re[i] / 2 + silent_power);
    }
    for (std::size_t i = 0; i < d_bins; ++i) {
        weighted.re[i] = slope.re[i] * weights[i];
        weighted.im[i] = slope.im[i] * weights[i];
    }
    const double trust = 0.1; // neighbouring bins and blocks are far from independent
    const timing_evidence seen{trust * d_simd.dot(weighted, error, d_bins).real(),
                               trust * d_simd.dot(weighted, slope, d_bins).real() / 2};
    return std::isfinite(seen.lateness + seen.information) ? seen : timing_evidence{0, 0};
}

// A constraint costs two transforms, so it goes to the partitions that have changed the most.
template <class T>
void echo_path<T>::constrain(const simd::planes<bin>& weights, std::vector<float>& debts)
{
    for (std::size_t p = 0; p < d_count; ++p) {
        debts[p] += d_shares[p];
    }
    for (std::size_t done = 0; done < 1 + d_count / 24; ++done) {
        const std::size_t p = std::max_element(debts.begin(), debts.end()) - debts.begin();
        d_embedding.constrain(weights[p], length_of(p));
        debts[p] = 0;
    }
}

// Most of a room's echo is in a few partitions, and they learn faster with most of the step.
template <class T>
void echo_path<T>::share_out_the_step()
{
    float total = 0;
    for (std::size_t p = 0; p < d_count; ++p) {
        d_shares[p] = std::sqrt(d_simd.dot(d_main[p], d_main[p], d_bins).real());
        total += d_shares[p];
    }
    const float learned = total > 0 && std::isfinite(total) ? 0.6 : 0;
    for (std::size_t p = 0; p < d_count; ++p) {
        d_shares[p] =
            (learned > 0 ? learned * d_shares[p] / total : 0) + (1 - learned) * d_prior[p];
    }
}

template <class T>
void echo_path<T>::compare(double microphone, double main, double shadow)
{
    d_microphone_energy = d_comparison_memory * d_microphone_energy + std::min(microphone, 1e38);
    d_main_energy = d_comparison_memory * d_main_energy + std::min(main, 1e38);
    d_shadow_energy = d_comparison_memory * d_shadow_energy + shadow;
    // Errors far below it say little: a noise gate takes the echo away in pauses.
    d_microphone_peak = std::max(d_level_memory * d_microphone_peak, d_microphone_energy);
    if (!(d_shadow_energy <= 4 * d_main_energy)) {
        copy(d_main, d_shadow);
        d_shadow_energy = d_main_energy;
    } else if (d_shadow_energy < 0.8 * d_main_energy &&
               d_shadow_energy < 0.5 * d_microphone_energy) {
        // The main filter was wrong by about their difference, and the shadow may be so too.
        const auto unexplained = static_cast<float>(0.3 * d_shadow_energy / d_microphone_energy);
        for (std::size_t p = 0; p < d_count; ++p) {
            float* variances = d_variances[p].re;
            for (std::size_t i = 0; i < d_bins; ++i) {
                const float doubt = power_of(d_shadow[p][i] - d_main[p][i]) +
                                    unexplained * power_of(d_shadow[p][i]);
                variances[i] = std::max(variances[i], doubt);
            }
        }
        copy(d_shadow, d_main);
        d_main_energy = d_shadow_energy;
    } else if (d_main_energy > 2 * d_microphone_energy + 0.003 * d_microphone_peak) {
        // It was too bold, as after a quiet reference. No echo is stronger than the microphone.
        const double gain = d_microphone_energy / (d_input_energy + 1e-60);
        for (std::size_t p = 0; p < d_count; ++p) {
            std::fill_n(d_variances[p].re, d_bins, std::min(gain, 1e20) * d_shares[p]);
        }
        d_main.clear();
        d_shadow.clear();
        d_has_collapsed = true;
        d_main_energy = d_shadow_energy = d_microphone_energy;
    }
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
    std::fill(first_taps + length_of(0), first_taps + d_clock.block_size, T{});
    d_embedding.from_taps(first_taps, length_of(0), d_main[0]);
    d_loops.filter(d_signals[2], d_main.rows() + 1, d_inputs.rows(), d_count - 1, d_bins);
    d_embedding.output(d_signals[2], rest);
}

template <class T>
void echo_path<T>::get_taps(T* taps)
{
    for (std::size_t p = 0; p < d_count; ++p) {
        d_embedding.to_taps(d_main[p], taps + p * d_clock.block_size);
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
    share_out_the_step();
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
    const auto size = static_cast<long>(d_clock.block_size);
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
void echo_path<T>::expect(std::size_t tap, double gain)
{
    const std::size_t first = tap / d_clock.block_size;
    const double decay = d_clock.memory(0.03);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_prior[p] = (p >= first ? std::pow(decay, p - first) : p + 1 == first ? 0.3 : 0) + 0.01;
    }
    const float total = std::accumulate(d_prior.begin(), d_prior.end(), 0.0F);
    for (std::size_t p = 0; p < d_count; ++p) {
        d_prior[p] /= total;
        const auto doubt = static_cast<float>(std::min(gain, 1e20) * d_prior[p]);
        std::for_each(d_variances[p].re, d_variances[p].re + d_bins,
                      [&](float& variance) { variance = std::max(variance, doubt); });
    }
    share_out_the_step();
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
    d_powers[2].clear(d_bins);
    d_main_energy = d_shadow_energy = d_microphone_energy = 0;
    share_out_the_step();
}

template <class T>
void echo_path<T>::filter_saved(T* estimate)
{
    d_loops.filter(d_signals[2], d_saved.rows(), d_inputs.rows(), d_count, d_bins);
    d_embedding.output(d_signals[2], estimate);
}

template <class T>
void echo_path<T>::restart()
{
    d_main.clear();
    d_shadow.clear();
    d_variances.clear();
    d_powers[2].clear(d_bins);
    std::fill(d_prior.begin(), d_prior.end(), 1.0F / d_count);
    std::fill(d_main_debts.begin(), d_main_debts.end(), 0);
    std::fill(d_shadow_debts.begin(), d_shadow_debts.end(), 0);
    share_out_the_step();
    d_input_level = d_input_energy = d_microphone_energy = d_main_energy = d_shadow_energy = 0;
    d_microphone_peak = 0;
    d_blocks = 0;
    d_has_collapsed = false;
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

// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/delay_search.h"

#include <cmath>
#include <numeric>

namespace gr::ortho::cancel
{
namespace
{

/// Over the profile's mean. Noise passes it at one lag in 10^7 if it is real, and never if complex.
constexpr double significance = 30;
/// Under these shares of the peak, a lag may be a sidelobe: of the edge of a reference's band, or
/// of the ripple in its measured spectrum.
constexpr double edge_sidelobes = 1e-3;
constexpr double ripple_sidelobes = 1e-5;
/// Bands under this share of the reference's mean power are not raised by the whitening.
constexpr double empty_band = 0.1;
constexpr std::size_t smoothing = 32; // bins on each side
/// This share of the output's power is worth asking for more taps.
constexpr double much_missed = 0.25;
/// Taps that span fewer cells of a reference's resolution, as with a tone, do not show where in
/// them the path lies.
constexpr double least_cells = 6;
/// Shares of the path that differ by less are equal but for rounding.
constexpr double tie = 1e-9;

std::size_t size_for(std::size_t lags)
{
    std::size_t size = 8192;
    while (size < 3 * lags) {
        size *= 2;
    }
    return size;
}

} // namespace

template <class T>
delay_search<T>::delay_search(std::size_t taps, std::size_t max_delay)
    : d_taps(taps), d_max_delay(max_delay), d_fft(size_for(lags())), d_spectra(5, d_fft.bins()),
      d_missed(length()), d_chance(length()), d_path(lags()), d_running(length() + 1)
{
}

/// Without its mean, and at unit energy. Returns the norm that was taken out.
template <class T>
double delay_search<T>::load(simd::split<T> end, std::size_t n, simd::split<bin> spectrum)
{
    const simd::split<T> from = before(end, n);
    const moments<T> found = d_loops.measure(from, n);
    const auto mean = static_cast<T>(found.sum / static_cast<double>(n));
    const double norm = std::sqrt(found.energy + 1e-30);
    const auto factor = static_cast<float>(1 / norm);
    d_fft.time.clear();
    T* to = d_fft.time.data() + (length() - n);
    for (std::size_t i = 0; i < n; ++i) {
        to[i] = (from[i] - mean) * factor;
    }
    d_fft.forward(spectrum);
    return norm;
}

/// The spectrum of the power of the samples that the FFT holds.
template <class T>
void delay_search<T>::transform_power(simd::split<bin> spectrum)
{
    for (std::size_t i = 0; i < length(); ++i) {
        d_fft.time[i] = power_of(d_fft.time[i]);
    }
    d_fft.forward(spectrum);
}

template <class T>
void delay_search<T>::begin(simd::split<T> output, std::size_t valid, std::size_t delay)
{
    const std::size_t n = std::min(valid, length() - lags());
    d_tap_scale = static_cast<double>(n) / d_fft.round_trip() / load(output, n, d_spectra[0]);
    transform_power(d_spectra[3]);
    d_delay = delay;
    d_outputs = n;
    d_occupied = 1;
    std::fill(d_missed.begin(), d_missed.end(), 0.0F);
    std::fill(d_chance.begin(), d_chance.end(), 0.0F);
    std::fill(d_path.begin(), d_path.end(), 0.0F);
}

template <class T>
void delay_search<T>::add(simd::split<T> reference, simd::split<wide_t<T>> taps)
{
    const auto missed = d_spectra[1];
    const auto path = d_spectra[2];
    const auto whitened = d_spectra[4];
    const std::size_t bins = d_fft.bins();
    const double tap_scale = d_tap_scale * load(reference, length(), missed);
    d_fft.time.clear();
    for (std::size_t k = 0; k < d_taps; ++k) {
        d_fft.time[d_delay + k] = static_cast<T>(taps[k] * tap_scale);
    }
    d_fft.forward(path);

    for (std::size_t k = 0; k < bins; ++k) {
        d_running[k + 1] = d_running[k] + power_of(missed[k]);
    }
    const auto least =
        static_cast<float>(empty_band * d_running[bins] / static_cast<double>(bins) + 1e-20);
    std::size_t filled = 0;
    for (std::size_t k = 0; k < bins; ++k) {
        const std::size_t low = k - std::min(k, smoothing);
        const std::size_t high = std::min(bins, k + smoothing);
        const float power =
            static_cast<float>(d_running[high] - d_running[low]) / static_cast<float>(high - low);
        const float whitening = 1 / (power + least);
        filled += power < least ? 0 : 1;
        whitened.set(k, missed[k] * whitening);
        missed.set(k, times(std::conj(whitened[k]), d_spectra[0][k]));
        // Taps mean nothing in a band that the reference leaves empty.
        path.set(k, missed[k] + path[k] * (power * whitening));
    }
    d_occupied = std::min(d_occupied, static_cast<double>(filled) / static_cast<double>(bins));
    const auto add_profile = [&](simd::split<bin> spectrum, std::vector<float>& profile) {
        d_fft.inverse(spectrum);
        for (std::size_t k = 0; k < profile.size(); ++k) {
            profile[k] += power_of(d_fft.time[k]);
        }
    };
    add_profile(missed, d_missed);
    add_profile(path, d_path);

    d_fft.inverse(whitened);
    transform_power(whitened);
    d_loops.conj_products(whitened, whitened, d_spectra[3], bins);
    d_fft.inverse(whitened);
    for (std::size_t k = 0; k < length(); ++k) {
        d_chance[k] += std::abs(std::real(d_fft.time[k])) / d_fft.round_trip();
    }
}

/// An onset in the reference and a burst in the output make a peak, though they are unrelated. So
/// a lag must also stand over the sum of its products' powers, which is what it would have by
/// chance.
template <class T>
void delay_search<T>::drop_coincidences(double noise)
{
    const double mean =
        std::accumulate(d_chance.begin(), d_chance.end(), 1e-30) / static_cast<double>(length());
    const auto factor = static_cast<float>(significance * std::max(1.0, noise / mean));
    for (std::size_t k = 0; k < length(); ++k) {
        if (!is_covered(k) && d_missed[k] < factor * d_chance[k]) {
            d_missed[k] = 0;
            if (k < lags()) {
                d_path[k] = 0;
            }
        }
    }
}

/// The mean over the lags that are searched, without those that stand out.
template <class T>
double delay_search<T>::noise_level() const
{
    const std::size_t count = lags() + length() / 4;
    double noise = HUGE_VAL;
    for (int pass = 0; pass < 2; ++pass) {
        const double most = significance * noise;
        double sum = 0;
        for (std::size_t k = 0; k < count; ++k) {
            const float power = d_missed[k < lags() ? k : length() - 1 - (k - lags())];
            sum += power < most ? power : 0;
        }
        noise = sum / static_cast<double>(count);
    }
    return noise;
}

template <class T>
typename delay_search<T>::result delay_search<T>::place(bool is_young)
{
    const double noise = noise_level();
    drop_coincidences(noise);
    const double least = significance * noise;
    const double peak = *std::max_element(d_path.begin(), d_path.end());
    const auto early = std::max_element(d_missed.end() - length() / 4, d_missed.end());
    if (*early > 2 * std::max(least, peak)) {
        return {d_delay, static_cast<std::size_t>(d_missed.end() - early)};
    }
    if (!(peak > 2 * least) || !std::isfinite(peak)) {
        return {d_delay};
    }
    const double threshold =
        std::max(least, (d_occupied < 1 ? edge_sidelobes : ripple_sidelobes) * peak);
    bool misses = false;
    for (std::size_t k = 0; k < lags(); ++k) {
        // The lower bar for the taps keeps them from swinging between two faint lags.
        const bool counts = d_path[k] > (is_covered(k) ? threshold / 2 : threshold);
        d_running[k + 1] = d_running[k] + (counts ? d_path[k] : 0);
        misses = misses || (!is_covered(k) && d_missed[k] > 2 * least);
    }
    const std::size_t delay = misses || is_young ? best_delay(misses, is_young) : d_delay;
    return {delay, 0, misses && delay == d_delay ? taps_needed(noise, threshold) : 0};
}

template <class T>
std::size_t delay_search<T>::taps_needed(double noise, double threshold) const
{
    double missed = 0;
    std::size_t first = lags();
    std::size_t length = 0;
    for (std::size_t k = 0; k < lags(); ++k) {
        const bool is_missed = !is_covered(k) && d_missed[k] > 2 * significance * noise;
        missed += is_missed ? d_missed[k] : 0;
        if (is_missed || (is_covered(k) && d_path[k] > threshold)) {
            first = std::min(first, k);
            length = k + 1 - first;
        }
    }
    // A lag that made up the whole output would stand over the noise by the number of outputs.
    const bool is_much = missed > much_missed * noise * static_cast<double>(d_outputs);
    return is_much && length > d_taps ? length : 0;
}

template <class T>
std::size_t delay_search<T>::best_delay(bool misses, bool is_young) const
{
    const auto held = [&](std::size_t first) {
        return (d_running[first + d_taps] - d_running[first]) / d_running[lags()];
    };
    std::size_t latest = 0;
    double best = 0;
    for (std::size_t first = 0; first <= d_max_delay; ++first) {
        best = std::max(best, held(first));
        latest = held(first) > best - tie ? first : latest;
    }
    std::size_t spare = 0;
    while (spare + 1 < d_taps &&
           d_running[latest + d_taps - spare - 1] == d_running[latest + d_taps]) {
        ++spare;
    }
    // A gain must stand out from what no place holds.
    const double gain = best - held(d_delay);
    const bool is_better = misses && (gain > 1 - best + tie || held(d_delay) < best / 4);
    const bool is_resolved = d_occupied * static_cast<double>(d_taps) >= least_cells;
    const bool is_cramped = is_resolved && is_young && held(d_delay) > 1 - tie &&
                            3 * (latest - d_delay) > 2 * spare + 3;
    // Paths begin abruptly and die away slowly, so most of the spare taps go after.
    return is_better || is_cramped ? latest - std::min(latest, (spare + 2) / 4) : d_delay;
}

template class delay_search<float>;
template class delay_search<std::complex<float>>;

} // namespace gr::ortho::cancel

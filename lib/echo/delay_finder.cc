// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/delay_finder.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{

template <class T>
delay_finder<T>::delay_finder(std::size_t max_lag, std::size_t decimation)
    : d_decimation(decimation), d_embedding(hop), d_bins(d_embedding.bins()),
      d_references(max_lag / (hop * decimation) + 1, d_bins), d_microphones(early_hops + 1, d_bins),
      d_correlations(early_hops + d_references.size(), d_bins), d_reference_power(1, d_bins),
      d_microphone_power(1, d_bins), d_reference(2 * hop), d_microphone(hop), d_lags(hop),
      d_heights(d_correlations.size())
{
}

// Plain sums decimate well enough: both signals alias alike.
template <class T>
bool delay_finder<T>::push(const T* reference, const T* microphone, std::size_t n, bool correlates)
{
    bool finished = false;
    for (std::size_t i = 0; i < n;) {
        T x = d_reference_sum;
        T d = d_microphone_sum;
        const std::size_t count = std::min(n - i, d_decimation - d_summed);
        for (const std::size_t end = i + count; i < end; ++i) {
            x += reference[i];
            d += microphone[i];
        }
        d_summed += count;
        const bool is_whole = d_summed == d_decimation;
        d_reference_sum = is_whole ? T{} : x;
        d_microphone_sum = is_whole ? T{} : d;
        if (is_whole) {
            d_summed = 0;
            d_reference[hop + d_filled] = x;
            d_microphone[d_filled] = d;
            if (++d_filled == hop) {
                finish_hop(correlates);
                finished = true;
            }
        }
    }
    return finished;
}

template <class T>
void delay_finder<T>::whiten(simd::split<bin> spectrum, float* mean_power) const
{
    for (std::size_t i = 0; i < d_bins; ++i) {
        const float power = std::min(power_of(spectrum[i]), 1e37F);
        mean_power[i] = power + power_memory * (mean_power[i] - power);
        const float scale = 1 / std::sqrt(std::max(mean_power[i], power) + silent_power);
        spectrum.re[i] *= scale;
        spectrum.im[i] *= scale;
    }
}

template <class T>
void delay_finder<T>::finish_hop(bool correlates)
{
    d_filled = 0;
    d_embedding.input(d_reference.data(), d_references.advance());
    // Whitening would lift the leakage of hard edges into false peaks at whole hops.
    const std::size_t edge = 48;
    for (std::size_t i = 0; i < edge; ++i) {
        const float rise = (i + 0.5F) / edge;
        const float taper = rise * rise * (3 - 2 * rise);
        d_microphone[i] *= taper;
        d_microphone[hop - 1 - i] *= taper;
    }
    d_embedding.error(d_microphone.data(), d_microphones.advance());
    d_reference.advance(hop);
    whiten(d_references[0], d_reference_power[0].re);
    whiten(d_microphones[0], d_microphone_power[0].re);
    if (!correlates || d_microphone.energy() <= silent_power) {
        return;
    }
    for (std::size_t early = 0; early < early_hops; ++early) {
        d_loops.correlate(d_correlations.rows() + early, correlation_memory, d_references.rows(),
                          d_microphones[early + 1], 1, d_bins);
    }
    d_loops.correlate(d_correlations.rows() + early_hops, correlation_memory, d_references.rows(),
                      d_microphones[0], d_references.size(), d_bins);
}

template <class T>
typename delay_finder<T>::peak delay_finder<T>::search()
{
    const std::size_t rows = d_correlations.size();
    std::size_t best = 0;
    peak found{0, 0, 0};
    for (std::size_t place = 0; place < rows; ++place) {
        const std::size_t row = place < early_hops ? early_hops - 1 - place : place;
        d_embedding.to_taps(d_correlations[row], d_lags.data());
        d_heights[place] = d_reals.peak(d_lags.floats(), samples<T>::parts * hop);
        if (place == 0 || d_heights[place] > d_heights[best]) {
            best = place;
            const std::size_t at = d_lags.strongest();
            found.lag = static_cast<long>((place * hop + at - early_hops * hop) * d_decimation);
            found.peak_to_rms = std::sqrt(power_of(d_lags[at]) * hop / (d_lags.energy() + 1e-60));
        }
    }
    float sidelobe = 0;
    for (std::size_t place = 0; place < rows; ++place) {
        sidelobe =
            place + 1 < best || place > best + 1 ? std::max(sidelobe, d_heights[place]) : sidelobe;
    }
    found.peak_to_sidelobe = sidelobe > 0 ? d_heights[best] / sidelobe : 1;
    return found;
}

template <class T>
void delay_finder<T>::clear_correlation()
{
    d_correlations.clear();
}

template <class T>
void delay_finder<T>::reset()
{
    clear_correlation();
    d_references.clear();
    d_microphones.clear();
    d_reference_power.clear();
    d_microphone_power.clear();
    d_reference.clear();
    d_filled = d_summed = 0;
    d_reference_sum = d_microphone_sum = {};
}

template class delay_finder<float>;
template class delay_finder<bin>;

} // namespace gr::ortho

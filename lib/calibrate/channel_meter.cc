// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/channel_meter.h"

#include "calibrate/calibration_book.h"
#include "dsp/clean_sample.h"

namespace gr::ortho
{

channel_meter::channel_meter(std::size_t channels, std::size_t length, std::size_t max_delay)
    : d_length(length), d_max_delay(max_delay),
      d_fft(2 * fast_fft_size((length + max_delay) / 2 + 1)), d_spectra(channels + 1, d_fft.bins()),
      d_rms(channels), d_taper(length), d_lags(channels), d_shares(channels), d_order(channels),
      d_wideband(channels, length, max_delay)
{
    for (std::size_t channel = 0; channel < channels; ++channel) {
        d_captures.emplace_back(length);
    }
    for (std::size_t i = 0; i < length; ++i) {
        d_taper[i] = static_cast<float>(
            power_of(std::sin(M_PI * static_cast<double>(i) / static_cast<double>(length))));
    }
}

// Receivers have offsets at 0 Hz of their own, which would pass for a common signal.
void channel_meter::normalize(std::size_t channel)
{
    bin* x = capture(channel);
    std::complex<double> mean;
    for (std::size_t i = 0; i < d_length; ++i) {
        mean += static_cast<std::complex<double>>(x[i]) / static_cast<double>(d_length);
    }
    double energy = 0;
    for (std::size_t i = 0; i < d_length; ++i) {
        x[i] -= static_cast<bin>(mean);
        energy += power_of(x[i]);
    }
    const double power = energy / static_cast<double>(d_length);
    d_rms[channel] =
        power > std::max<double>(silent_power, 1e-10 * power_of(mean)) ? std::sqrt(power) : 0;
    d_captures[channel].scale(d_rms[channel] > 0 ? 1 / d_rms[channel] : 0);
}

// Whitened, a station counts by its width and not by its power: Knapp and Carter's phase transform.
void channel_meter::analyze(std::size_t channel, bool whitens)
{
    d_fft.time.clear();
    for (std::size_t i = 0; i < d_length; ++i) {
        d_fft.time[i] = capture(channel)[i] * (whitens ? d_taper[i] : 1);
    }
    const auto spectrum = d_spectra[channel];
    d_fft.forward(spectrum);
    // Bins 45 dB under the mean are not raised, or a tone's leakage would pass for a wide signal.
    const float floor = 1e-5F * static_cast<float>(d_length);
    for (std::size_t i = 0; whitens && i < d_fft.bins(); ++i) {
        spectrum.set(i, spectrum[i] * (1 / std::sqrt(power_of(spectrum[i]) + floor)));
    }
}

std::array<std::complex<double>, 3>
channel_meter::moments(std::size_t channel, std::size_t reference, double delay) const
{
    const std::size_t size = d_fft.bins();
    const double spacing = 2 * M_PI / static_cast<double>(size);
    const auto turn = std::polar(1.0, spacing * delay);
    auto phasor = std::polar(1.0, -M_PI * delay);
    std::array<std::complex<double>, 3> sums{};
    for (std::size_t i = 0; i < size; ++i, phasor = times(phasor, turn)) {
        const std::size_t line = i < size / 2 ? i + size / 2 : i - size / 2;
        const double w = static_cast<double>(i) * spacing - M_PI;
        const auto term = times<std::complex<double>>(
            times(d_spectra[channel][line], std::conj(d_spectra[reference][line])), phasor);
        sums = {sums[0] + term, sums[1] + w * term, sums[2] + w * w * term};
    }
    return sums;
}

std::complex<double> channel_meter::correlation(std::size_t channel, std::size_t reference,
                                                double delay) const
{
    const double overlap = std::max(static_cast<double>(d_length) - std::abs(delay), 1.0);
    return moments(channel, reference, delay)[0] / (static_cast<double>(d_fft.bins()) * overlap);
}

float channel_meter::height(long lag) const
{
    return power_of(d_fft.time[lag < 0 ? lag + d_fft.bins() : lag]);
}

long channel_meter::correlate(std::size_t channel, std::size_t reference)
{
    const auto cross = d_spectra[d_captures.size()];
    for (std::size_t i = 0; i < d_fft.bins(); ++i) {
        cross.set(i, times(d_spectra[channel][i], std::conj(d_spectra[reference][i])));
    }
    d_fft.inverse(cross);
    const auto reach = static_cast<long>(d_max_delay);
    long best = 0;
    for (long lag = -reach; lag <= reach; ++lag) {
        best = height(lag) > height(best) ? lag : best;
    }
    return best;
}

channel_meter::match channel_meter::find(std::size_t channel, std::size_t reference)
{
    const long best = correlate(channel, reference);
    const auto reach = static_cast<long>(d_max_delay);
    // A tone matches at any delay, and shows only a phase.
    const long distant_lag = best > 0 ? best - reach / 2 : best + reach / 2;
    if (reach >= 8 && height(distant_lag) > 0.7 * height(best)) {
        return {0, correlation(channel, reference, 0)};
    }
    // Newton's method on the squared correlation, between the samples.
    double delay = static_cast<double>(best) + (height(best + 1) > height(best - 1) ? 0.25 : -0.25);
    for (int step = 0; step < 4; ++step) {
        const auto [zeroth, first, second] = moments(channel, reference, delay);
        const double slope = -times(std::conj(zeroth), first).imag();
        const double curvature = times(std::conj(zeroth), second).real() - power_of(first);
        delay += curvature > 0 ? std::clamp(slope / curvature, -0.3, 0.3) : 0;
    }
    delay = std::clamp<double>(delay, -reach, reach);
    return {delay, correlation(channel, reference, delay)};
}

// A ratio of powers would count each receiver's own noise. The ratio of the two channels'
// correlations with a third has no such bias.
double channel_meter::gain_magnitude(std::size_t channel, std::size_t reference,
                                     const calibration& found) const
{
    const double ratio = d_rms[channel] / d_rms[reference];
    std::size_t third = reference;
    double best = least_quality;
    for (std::size_t other = 0; other < d_captures.size(); ++other) {
        if (other != channel && other != reference && found.quality[other] > best) {
            third = other;
            best = found.quality[other];
        }
    }
    if (third != reference) {
        const double between = found.delays[channel] - found.delays[third];
        return ratio * std::abs(correlation(channel, third, between)) / best;
    }
    return gain_of_a_pair(ratio, found.quality[channel]);
}

bool channel_meter::measure_wide(std::size_t reference, calibration& found)
{
    // 5% of the band, or in a short capture more than a few tones' main lobes.
    const double least_share = std::max(0.05, 60 / static_cast<double>(d_length));
    d_order.assign(1, reference);
    for (std::size_t channel = 0; channel < d_captures.size(); ++channel) {
        const bool is_measured = channel != reference && d_rms[channel] > 0;
        const long lag = is_measured ? correlate(channel, reference) : 0;
        d_shares[channel] =
            is_measured ? std::sqrt(height(lag)) / static_cast<double>(d_fft.bins()) : 0;
        d_lags[channel] = d_shares[channel] >= least_share ? lag : 0;
        found.quality[channel] = channel == reference ? 1 : 0;
        if (d_shares[channel] >= least_share) {
            d_order.push_back(channel);
        }
    }
    // A source on the border would pass on some channels only, and the rest be called dead.
    if (*std::max_element(d_shares.begin(), d_shares.end()) < 1.5 * least_share) {
        return false;
    }
    std::sort(d_order.begin() + 1, d_order.end(),
              [this](std::size_t a, std::size_t b) { return d_shares[a] > d_shares[b]; });
    return d_wideband.measure(d_captures, d_rms, d_order, d_lags, found);
}

bool channel_meter::measure_narrow(std::size_t reference, calibration& found)
{
    bool has_common_signal = false;
    for (std::size_t channel = 0; channel < d_captures.size(); ++channel) {
        const bool is_measured = channel != reference && d_rms[channel] > 0;
        const match seen = is_measured ? find(channel, reference) : match{0, 0};
        const double quality = std::abs(seen.correlation);
        const bool is_good = quality >= least_quality;
        found.quality[channel] = channel == reference ? 1 : quality;
        found.delays[channel] = is_good ? seen.delay : 0;
        found.gains[channel] = is_good ? seen.correlation / quality : 1;
        has_common_signal = has_common_signal || is_good;
    }
    for (std::size_t channel = 0; has_common_signal && channel < d_captures.size(); ++channel) {
        if (channel != reference && found.quality[channel] >= least_quality) {
            found.gains[channel] *= gain_magnitude(channel, reference, found);
        }
    }
    for (double& quality : found.quality) {
        quality = std::min(quality, 1.0);
    }
    return has_common_signal;
}

bool channel_meter::measure(calibration& found)
{
    for (std::size_t channel = 0; channel < d_captures.size(); ++channel) {
        normalize(channel);
    }
    make_ideal(found);
    for (const bool is_wide : {true, false}) {
        for (std::size_t channel = 0; channel < d_captures.size(); ++channel) {
            analyze(channel, is_wide);
        }
        // The first channel may itself be dead, so a second is tried as the reference.
        std::size_t tried = 0;
        for (std::size_t first = 0; first + 1 < d_captures.size() && tried < 2; ++first) {
            if (d_rms[first] == 0) {
                continue;
            }
            ++tried;
            if (is_wide ? measure_wide(first, found) : measure_narrow(first, found)) {
                d_source = is_wide ? d_wideband.source() : source_kind::narrow;
                return true;
            }
        }
    }
    return false;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/channel_meter.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{

channel_meter::channel_meter(std::size_t channels, std::size_t length, std::size_t max_delay)
    : d_length(length), d_max_delay(max_delay),
      d_fft(2 * fast_fft_size((length + max_delay) / 2 + 1)), d_spectra(channels + 1, d_fft.bins()),
      d_rms(channels)
{
    for (std::size_t channel = 0; channel < channels; ++channel) {
        d_captures.emplace_back(length);
    }
}

// Receivers have offsets at 0 Hz of their own, which would pass for a common signal.
void channel_meter::analyze(std::size_t channel)
{
    const bin* x = capture(channel);
    std::complex<double> mean;
    for (std::size_t i = 0; i < d_length; ++i) {
        mean += static_cast<std::complex<double>>(x[i]) / static_cast<double>(d_length);
    }
    d_fft.time.clear();
    double energy = 0;
    for (std::size_t i = 0; i < d_length; ++i) {
        d_fft.time[i] = x[i] - static_cast<bin>(mean);
        energy += power_of(d_fft.time[i]);
    }
    const double power = energy / static_cast<double>(d_length);
    d_rms[channel] =
        power > std::max<double>(silent_power, 1e-10 * power_of(mean)) ? std::sqrt(power) : 0;
    d_fft.time.scale(d_rms[channel] > 0 ? 1 / d_rms[channel] : 0);
    d_fft.forward(d_spectra[channel]);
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

channel_meter::match channel_meter::find(std::size_t channel, std::size_t reference)
{
    const std::size_t size = d_fft.bins();
    const auto cross = d_spectra[d_captures.size()];
    for (std::size_t i = 0; i < size; ++i) {
        cross.set(i, times(d_spectra[channel][i], std::conj(d_spectra[reference][i])));
    }
    d_fft.inverse(cross);
    const auto height = [&](long lag) { return power_of(d_fft.time[(lag + size) % size]); };
    const auto reach = static_cast<long>(d_max_delay);
    long best = 0;
    for (long lag = -reach; lag <= reach; ++lag) {
        best = height(lag) > height(best) ? lag : best;
    }
    // A tone matches at any delay, and shows only a phase.
    const long distant_lag = best > 0 ? best - reach / 2 : best + reach / 2;
    if (reach >= 8 && height(distant_lag) > 0.7 * height(best)) {
        return {0, correlation(channel, reference, 0), true};
    }
    // Newton's method on the squared correlation, between the samples.
    double delay = static_cast<double>(best) + (height(best + 1) > height(best - 1) ? 0.25 : -0.25);
    bool is_narrow = false;
    for (int step = 0; step < 4; ++step) {
        const auto [zeroth, first, second] = moments(channel, reference, delay);
        const double slope = -times(std::conj(zeroth), first).imag();
        const double curvature = times(std::conj(zeroth), second).real() - power_of(first);
        is_narrow = curvature < 0.01 * power_of(zeroth); // their ratio is the variance of w
        delay += curvature > 0 ? std::clamp(slope / curvature, -0.3, 0.3) : 0;
    }
    delay = std::clamp<double>(delay, -reach, reach);
    return {delay, correlation(channel, reference, delay), is_narrow};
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
    // With two channels the noise cannot be told apart. Take the mean in dB of the estimates for
    // noise that scales with the gain and for noise that is equal in both.
    const double excess = (ratio - 1 / ratio) / (2 * found.quality[channel]);
    return std::sqrt(ratio * (excess + std::sqrt(excess * excess + 1)));
}

bool channel_meter::measure_against(std::size_t reference, calibration& found)
{
    bool has_common_signal = false;
    d_is_narrow = false;
    for (std::size_t channel = 0; channel < d_captures.size(); ++channel) {
        const bool is_measured = channel != reference && d_rms[channel] > 0;
        const match seen = is_measured ? find(channel, reference) : match{0, 0};
        const double quality = std::abs(seen.correlation);
        const bool is_good = quality >= least_quality;
        found.quality[channel] = channel == reference ? 1 : quality;
        found.delays[channel] = is_good ? seen.delay : 0;
        found.gains[channel] = is_good ? seen.correlation / quality : 1;
        has_common_signal = has_common_signal || is_good;
        d_is_narrow = d_is_narrow || (is_good && seen.is_narrow);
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
        analyze(channel);
    }
    // The first channel may itself be dead, so a second is tried as the reference.
    std::size_t tried = 0;
    for (std::size_t reference = 0; reference + 1 < d_captures.size() && tried < 2; ++reference) {
        tried += d_rms[reference] > 0 ? 1 : 0;
        if (d_rms[reference] > 0 && measure_against(reference, found)) {
            return true;
        }
    }
    return false;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/lag_finder.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

// In units of the noise's mean square. Noise passes 30 at about one lag in 10^11, and a signal
// that fills the band does from 11 dB under the noise. It passes 12 near no lag once in 1000 looks.
constexpr double clear_above = 30;
constexpr double present_above = 12;
// A periodic signal has many peaks, and an echo has one to either side. Neither shows the lag.
constexpr float highest_rival = 0.5F; // in power

} // namespace

lag_finder::lag_finder(long window)
    : d_window(window), d_fft(window), d_spectra(3, window), d_ramp(window / 8)
{
    for (std::size_t i = 0; i < d_ramp.size(); ++i) {
        const double part = (static_cast<double>(i) + 0.5) / static_cast<double>(d_ramp.size());
        d_ramp[i] = static_cast<float>(power_of(std::sin(M_PI / 2 * part)));
    }
}

bool lag_finder::load(side which, const bin* x)
{
    // Sharp ends would spread a tone over the band, and correlate at no lag.
    std::copy_n(x, d_window, d_fft.time.data());
    for (std::size_t i = 0; i < d_ramp.size(); ++i) {
        d_fft.time[i] *= d_ramp[i];
        d_fft.time[d_window - 1 - i] *= d_ramp[i];
    }
    const auto spectrum = d_spectra[which];
    const double energy = d_fft.time.energy();
    if (!(energy > static_cast<double>(d_window) * silent_power)) {
        spectrum.clear(d_window);
        return false;
    }
    d_fft.time.scale(static_cast<float>(1 / std::sqrt(energy)));
    d_fft.forward(spectrum);
    // Bins 6 dB over the usual power are limited, so that a narrow station cannot hide a wide one.
    // The usual power is the mean of the limited bins, found in two passes over some of them.
    constexpr long stride = 8;
    float limit = 4;
    for (int pass = 0; pass < 2; ++pass) {
        float sum = 0;
        for (long i = 0; i < d_window; i += stride) {
            sum += std::min(power_of(spectrum[i]), limit);
        }
        limit = std::max(4 * sum * stride / static_cast<float>(d_window), 1e-6F);
    }
    for (long i = 0; i < d_window; ++i) {
        if (const float power = power_of(spectrum[i]); power > limit) {
            spectrum.set(i, spectrum[i] * std::sqrt(limit / power));
        }
    }
    d_simd.scale(spectrum, 1 / std::sqrt(d_simd.dot(spectrum, spectrum, d_window).real()),
                 d_window);
    return true;
}

std::complex<double> lag_finder::coherence_at(double lag) const
{
    constexpr long reach = 32;
    const long nearest = std::lround(lag);
    const double fraction = lag - static_cast<double>(nearest);
    if (fraction == 0) {
        return at(nearest);
    }
    // A windowed sinc, whose sine only changes sign from lag to lag, and whose window turns evenly.
    const auto turn = std::polar(1.0, M_PI / reach);
    auto phasor = std::polar(1.0, M_PI * (-reach - fraction) / reach);
    double sine = -std::sin(M_PI * fraction) / M_PI;
    std::complex<double> sum;
    for (long k = -reach; k <= reach; ++k, sine = -sine, phasor = times(phasor, turn)) {
        const double weight = sine / (static_cast<double>(k) - fraction) * (1 + phasor.real()) / 2;
        sum += weight * static_cast<std::complex<double>>(at(nearest + k));
    }
    return sum;
}

double lag_finder::highest_within(long reach) const
{
    float highest = 0;
    for (long lag = -reach; lag <= reach; ++lag) {
        highest = std::max(highest, power_of(at(lag)));
    }
    return highest > present_above * d_noise ? std::sqrt(highest) : 0;
}

lag_finder::peak lag_finder::correlate()
{
    const auto own = d_spectra[channel];
    const auto other = d_spectra[reference];
    const auto cross = d_spectra[2];
    for (long i = 0; i < d_window; ++i) {
        cross.set(i, times(own[i], std::conj(other[i])));
    }
    d_noise = d_simd.dot(cross, cross, d_window).real();
    d_fft.inverse(cross);
    const auto highest_of = [this](long first, long end) {
        std::pair<float, long> best{0, 0};
        for (long lag = first; lag < end; ++lag) {
            if (const float power = power_of(at(lag)); power > best.first) {
                best = {power, lag};
            }
        }
        return best;
    };
    const auto [height, whole] = highest_of(-d_window / 2, d_window / 2);
    peak found{static_cast<double>(whole), at(whole)};
    if (height <= clear_above * d_noise ||
        highest_of(whole + longest_path, whole + d_window - longest_path).first >
            highest_rival * height) {
        return found;
    }
    for (const double step : {0.25, 0.125}) {
        const bool is_later =
            power_of(coherence_at(found.lag + step)) > power_of(coherence_at(found.lag - step));
        found.lag += is_later ? step : -step;
    }
    // So near its top, the peak is a parabola.
    constexpr double span = 0.125;
    const double early = std::abs(coherence_at(found.lag - span));
    const double late = std::abs(coherence_at(found.lag + span));
    const double bend = 2 * std::abs(coherence_at(found.lag)) - early - late;
    found.lag += bend > 0 ? span * std::clamp((late - early) / (2 * bend), -1.0, 1.0) : 0;
    found.coherence = coherence_at(found.lag);
    // The Cramer-Rao bound. The peak's fall over one sample is about the variance of the frequency.
    const double top = power_of(found.coherence);
    const double beside =
        power_of(coherence_at(found.lag - 1)) + power_of(coherence_at(found.lag + 1));
    const double fall = std::max(top - beside / 2, 1e-12);
    found.uncertainty = std::sqrt(std::max(1 - top, 0.02) * d_noise / (2 * fall));
    return found;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "echo/time_base.h"

namespace gr::ortho
{

/// Turns down the bins in which the echo that a linear filter leaves would stand out. It works on
/// half-overlapping windows, and so delays by one block.
template <class T>
class residual_suppressor
{
public:
    explicit residual_suppressor(const time_base& time)
        : d_size(time.block_size), d_decay(time.memory(decay_seconds)), d_transform(2 * d_size),
          d_error(2 * d_size), d_echo(2 * d_size), d_overlap(d_size),
          d_error_spectrum(1, d_transform.bins()), d_echo_spectrum(1, d_transform.bins()),
          d_residual_power(1, d_transform.bins()), d_error_power(1, d_transform.bins())
    {
        for (std::size_t i = 0; i < 2 * d_size; ++i) {
            d_window.push_back(std::sin(M_PI * (i + 0.5) / (2 * d_size)));
        }
    }

    /// Replaces both blocks by the ones before. `residual_ratio` is erle_monitor's.
    void apply(T* error, T* echo, double residual_ratio)
    {
        analyze(error, d_error, d_error_spectrum[0]);
        analyze(echo, d_echo, d_echo_spectrum[0]);
        const auto share = static_cast<float>(std::min(residual_peak_factor * residual_ratio, 1.0));
        // A loudspeaker's distortion spreads the echo over bins that it did not have.
        const auto spread = static_cast<float>(std::min(distortion_share * d_echo.energy(), 1e37));
        float* residual = d_residual_power[0].re;
        float* error_power = d_error_power[0].re;
        for (std::size_t i = 0; i < d_transform.bins(); ++i) {
            residual[i] =
                std::max(d_decay * residual[i],
                         share * std::min(power_of(d_echo_spectrum[0][i]) + spread, 1e37F));
            error_power[i] =
                (error_power[i] + std::min(power_of(d_error_spectrum[0][i]), 1e37F)) / 2;
            const float gain = 1 / (1 + overestimation * residual[i] / (error_power[i] + 1e-30F));
            d_error_spectrum[0].set(i, d_error_spectrum[0][i] * (std::max(gain * gain, least_gain) /
                                                                 d_transform.round_trip()));
        }
        d_transform.inverse(d_error_spectrum[0]);
        for (std::size_t i = 0; i < d_size; ++i) {
            error[i] = d_overlap[i] + d_transform.time[i] * d_window[i];
            d_overlap[i] = d_transform.time[d_size + i] * d_window[d_size + i];
            echo[i] = d_echo[i];
        }
    }

    void reset()
    {
        d_error.clear();
        d_echo.clear();
        d_overlap.clear();
        d_residual_power.clear();
        d_error_power.clear();
    }

private:
    static constexpr double decay_seconds = 0.06;      // the residual reverberates
    static constexpr double residual_peak_factor = 30; // the residual's peaks over its minimum
    static constexpr double distortion_share = 0.1;
    static constexpr float overestimation = 2; // echo that gets through is the worse mistake
    static constexpr float least_gain = 0.03F; // -30 dB, so that the background does not vanish

    void analyze(const T* block, samples<T>& line, simd::split<bin> spectrum)
    {
        std::copy_n(block, d_size, line.advance(d_size));
        for (std::size_t i = 0; i < 2 * d_size; ++i) {
            d_transform.time[i] = line[i] * d_window[i];
        }
        d_transform.forward(spectrum);
    }

    std::size_t d_size;
    float d_decay;
    transform<T> d_transform;
    std::vector<float> d_window;
    samples<T> d_error;
    samples<T> d_echo;
    samples<T> d_overlap;
    simd::planes<bin> d_error_spectrum;
    simd::planes<bin> d_echo_spectrum;
    simd::planes<float> d_residual_power;
    simd::planes<float> d_error_power;
};

} // namespace gr::ortho

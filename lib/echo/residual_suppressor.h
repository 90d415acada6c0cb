// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "echo/pace.h"

namespace gr::ortho
{

/// Turns down the bins in which the echo that a linear filter leaves would stand out. It works on
/// half-overlapping windows, and so delays by one block.
template <class T>
class residual_suppressor
{
public:
    explicit residual_suppressor(const pace& clock)
        : d_size(clock.block_size), d_decay(clock.memory(0.06)), d_transform(2 * d_size),
          d_error(2 * d_size), d_echo(2 * d_size), d_overlap(d_size),
          d_spectra(2, d_transform.bins()), d_powers(2, d_transform.bins())
    {
        for (std::size_t i = 0; i < 2 * d_size; ++i) {
            d_window.push_back(std::sin(M_PI * (i + 0.5) / (2 * d_size)));
        }
    }

    /// Replaces both blocks by the ones before. `residue` is the share of the echo left at best.
    void apply(T* error, T* echo, double residue)
    {
        analyze(error, d_error, d_spectra[0]);
        analyze(echo, d_echo, d_spectra[1]);
        const auto share = static_cast<float>(std::min(30 * residue, 1.0));
        // A loudspeaker's distortion spreads the echo over bins that it did not have.
        const auto spread = static_cast<float>(std::min(0.1 * d_echo.energy(), 1e37));
        float* residual = d_powers[0].re;
        float* heard = d_powers[1].re;
        for (std::size_t i = 0; i < d_transform.bins(); ++i) {
            residual[i] = std::max(d_decay * residual[i],
                                   share * std::min(power_of(d_spectra[1][i]) + spread, 1e37F));
            heard[i] = (heard[i] + std::min(power_of(d_spectra[0][i]), 1e37F)) / 2;
            const float gain = 1 / (1 + 2 * residual[i] / (heard[i] + 1e-30F));
            d_spectra[0].set(i, d_spectra[0][i] *
                                    (std::max(gain * gain, 0.03F) / d_transform.round_trip()));
        }
        d_transform.inverse(d_spectra[0]);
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
        d_powers.clear();
    }

private:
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
    simd::planes<bin> d_spectra;
    simd::planes<float> d_powers;
};

} // namespace gr::ortho

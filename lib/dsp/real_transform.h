// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"

#include <cmath>

namespace gr::ortho
{

/// The DCT-III or the DHT, unnormalized, with the interface of `transform`. Each is a real FFT and
/// a little more: FFTW's own are several times slower, and allocate whenever they run. The DCT's
/// bins come in another order, which a product bin by bin does not mind.
class real_transform
{
public:
    real_transform(std::size_t size, bool is_cosine)
        : time(size), d_is_cosine(is_cosine), d_fft(size), d_lines(2, d_fft.bins())
    {
        for (std::size_t k = 0; k < d_fft.bins(); ++k) {
            const double angle = -M_PI * static_cast<double>(k) / static_cast<double>(2 * size);
            d_lines[1].set(k,
                           is_cosine ? static_cast<bin>(std::polar(1.0, angle)) : bin(0.5F, 0.5F));
        }
    }

    void forward(simd::split<float> spectrum)
    {
        if (!d_is_cosine) {
            analyze(time.data(), spectrum.re);
            return;
        }
        const auto lines = d_lines[0];
        lines.set(0, time[0]);
        for (std::size_t k = 1; k < d_fft.bins(); ++k) {
            lines.set(k, times(std::conj(d_lines[1][k]), {time[k], -time[bins() - k]}));
        }
        d_fft.inverse(lines);
        std::copy_n(d_fft.time.data(), bins(), spectrum.re);
    }

    void inverse(simd::split<float> spectrum) { analyze(spectrum.re, time.data()); }

    std::size_t bins() const { return time.size(); }
    float round_trip() const { return static_cast<float>(d_is_cosine ? 2 * bins() : bins()); }

    samples<float> time;

private:
    // Both the DCT-II and the DHT turn each line of the FFT, and take its two parts.
    void analyze(const float* in, float* out)
    {
        std::copy_n(in, bins(), d_fft.time.data());
        d_fft.forward(d_lines[0]);
        const float sign = d_is_cosine ? -2 : 2;
        out[0] = 2 * times(d_lines[1][0], d_lines[0][0]).real();
        for (std::size_t k = 1; k < d_fft.bins(); ++k) {
            const bin turned = times(d_lines[1][k], d_lines[0][k]);
            out[bins() - k] = sign * turned.imag();
            out[k] = 2 * turned.real();
        }
    }

    bool d_is_cosine;
    transform<float> d_fft;
    simd::planes<bin> d_lines; // the FFT's, and what turns them
};

} // namespace gr::ortho

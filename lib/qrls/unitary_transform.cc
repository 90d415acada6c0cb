// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/unitary_transform.h"

#include <cmath>

namespace gr::ortho
{

template <class T>
unitary_transform<T>::unitary_transform(std::size_t size, const std::string& kind)
    : d_size(size), d_is_cosine(kind == "dct"), d_is_complex_dft(kind == "dft" && is_complex<T>),
      d_fft(2 * size), d_spectrum(1, 2 * size), d_twiddles(1, size), d_gains(1, size),
      d_wraps(1, size), d_of_real_part(1, size), d_of_imaginary_part(1, size)
{
    const auto n = static_cast<double>(size);
    for (std::size_t k = 0; k < size; ++k) {
        const double w = M_PI * static_cast<double>(fft_bin(k)) / n;
        const double length = std::sqrt((fft_bin(k) % size == 0 ? 1 : 2) / n);
        std::complex<double> gain = 2 * k <= size ? length : std::complex<double>(0, length);
        if (d_is_cosine) {
            gain = std::polar(length, -w / 2);
        } else if (kind == "dht") {
            gain = std::complex<double>(1, 1) / std::sqrt(n);
        } else if (d_is_complex_dft) {
            gain = 1 / std::sqrt(n);
        }
        d_twiddles[0].set(k, static_cast<bin>(std::polar(1.0, -w)));
        d_gains[0].set(k, static_cast<bin>(gain));
        d_wraps[0].re[k] = fft_bin(k) % 2 == 0 ? 1 : -1;
    }
}

template <class T>
void unitary_transform<T>::apply(simd::split<T> x, simd::split<T> out, bool sets_window)
{
    for (std::size_t i = 0; i < d_size; ++i) {
        d_fft.time[i] = x[i];
        d_fft.time[d_size + i] = 0;
    }
    const auto spectrum = d_spectrum[0];
    d_fft.forward(spectrum);
    for (std::size_t k = 0; k < d_size; ++k) {
        const bin here = spectrum[fft_bin(k)];
        const bin there = std::conj(spectrum[opposite(fft_bin(k))]);
        const bin gain = d_gains[0][k] / 2.0F;
        const bin re = times(gain, here + there);
        const bin im = times({gain.imag(), -gain.real()}, here - there);
        const bool whole = d_is_complex_dft;
        out.set(k, from_parts<T>(re.real() - (whole ? im.imag() : 0),
                                 im.real() + (whole ? re.imag() : 0)));
        if (sets_window) {
            d_of_real_part[0].set(k, re);
            d_of_imaginary_part[0].set(k, im);
        }
    }
}

template <class T>
void unitary_transform<T>::forward(simd::split<T> x, simd::split<T> out)
{
    apply(x, out, true);
}

template <class T>
void unitary_transform<T>::to_taps(simd::split<T> theta)
{
    d_fft.time.clear();
    for (std::size_t k = 0; k < d_size; ++k) {
        const bin gain = d_gains[0][k] / 2.0F;
        const std::size_t other = d_is_complex_dft ? fft_bin(k) : opposite(fft_bin(k));
        d_fft.time[fft_bin(k)] += theta[k] * gain;
        d_fft.time[other] += theta[k] * std::conj(gain);
    }
    d_fft.forward(d_spectrum[0]);
    for (std::size_t i = 0; i < d_size; ++i) {
        theta.set(i, from_parts<T>(d_spectrum[0].re[i], d_spectrum[0].im[i]));
    }
}

template <class T>
void unitary_transform<T>::from_taps(simd::split<T> taps)
{
    const auto conjugate_all = [&] {
        for (std::size_t i = 0; i < d_size; ++i) {
            taps.set(i, conjugate(taps[i]));
        }
    };
    conjugate_all();
    apply(taps, taps, false);
    conjugate_all();
}

template class unitary_transform<float>;
template class unitary_transform<bin>;

} // namespace gr::ortho

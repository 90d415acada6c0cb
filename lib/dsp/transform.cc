// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transform.h"

#include <fftw3.h>

namespace gr::ortho
{

std::size_t fast_fft_size(std::size_t n)
{
    for (;; ++n) {
        std::size_t rest = n;
        for (const std::size_t prime : {2, 3, 5}) {
            while (rest % prime == 0) {
                rest /= prime;
            }
        }
        if (rest == 1) {
            return n;
        }
    }
}

template <class T>
transform<T>::transform(const transform& other)
    : time(other.time), d_simd(other.d_simd), d_pairing(other.d_pairing), d_bins(other.d_bins),
      d_pairs(other.d_pairs), d_pair_weights(other.d_pair_weights)
{
    plan();
}

template <class T>
transform<T>::transform(std::size_t size)
    : time(size), d_bins(is_complex<T> ? size : size / 2 + 1),
      d_pairs(!is_complex<T> && size % (2 * simd::max_lanes) == 0 ? size / 2 : 0),
      d_pair_weights(1, d_pairs)
{
    for (std::size_t k = 0; k < d_pairs; ++k) {
        const double angle = -M_PI * (0.5 + static_cast<double>(k) / static_cast<double>(d_pairs));
        d_pair_weights[0].set(k, static_cast<bin>(0.5 + std::polar(0.5, angle)));
    }
    plan();
}

template <class T>
void transform<T>::plan()
{
    const std::lock_guard planning(fftw_planner_mutex());
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    // Measured plans would differ from run to run, and so would the last bits of the output.
    constexpr unsigned flags = FFTW_ESTIMATE;
    const int n = static_cast<int>(d_pairs > 0 ? d_pairs : time.size());
    auto* spectrum = reinterpret_cast<fftwf_complex*>(d_bins.data());
    // Without measuring, FFTW's real transform takes 2 to 3 times as long as that of the pairs.
    if (is_complex<T> || d_pairs > 0) {
        auto* signal = reinterpret_cast<fftwf_complex*>(time.data());
        d_forward.reset(fftwf_plan_dft_1d(n, signal, spectrum, FFTW_FORWARD, flags));
        d_inverse.reset(fftwf_plan_dft_1d(n, spectrum, signal, FFTW_BACKWARD, flags));
    } else {
        d_forward.reset(fftwf_plan_dft_r2c_1d(n, time.floats().re, spectrum, flags));
        d_inverse.reset(fftwf_plan_dft_c2r_1d(n, spectrum, time.floats().re, flags));
    }
}

template <class T>
void transform<T>::destroy::operator()(fftwf_plan_s* plan) const
{
    const std::lock_guard planning(fftw_planner_mutex());
    fftwf_destroy_plan(plan);
}

template <class T>
void transform<T>::forward(simd::split<bin> spectrum)
{
    fftwf_execute(d_forward.get());
    if (d_pairs > 0) {
        d_pairing.unpair(d_bins.data(), d_pair_weights[0], spectrum, d_pairs);
    } else {
        d_simd.deinterleave(d_bins.data(), spectrum, bins());
    }
}

template <class T>
void transform<T>::inverse(simd::split<bin> spectrum)
{
    if (d_pairs > 0) {
        d_pairing.pair(spectrum, d_pair_weights[0], d_bins.data(), d_pairs);
    } else {
        d_simd.interleave(spectrum, d_bins.data(), bins());
    }
    fftwf_execute(d_inverse.get());
}

template class transform<float>;
template class transform<bin>;

} // namespace gr::ortho

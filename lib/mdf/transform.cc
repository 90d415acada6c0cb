// SPDX-License-Identifier: GPL-3.0-or-later
#include "mdf/transform.h"

#include <fftw3.h>

namespace gr::ortho
{

template <class T, class B>
transform<T, B>::transform(std::size_t size, transform_kind kind)
    : time(size), d_bins(std::is_same_v<T, B> ? size : size / 2 + 1),
      d_round_trip(static_cast<float>(kind == transform_kind::cosine ? 2 * size : size))
{
    const std::lock_guard planning(fftw_planner_mutex());
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    // Measured plans would differ from run to run, and so would the last bits of the output.
    constexpr unsigned flags = FFTW_ESTIMATE;
    const int n = static_cast<int>(size);
    if constexpr (!is_complex<B>) {
        const bool cosine = kind == transform_kind::cosine;
        d_forward.reset(fftwf_plan_r2r_1d(n, time.data(), d_bins.data(),
                                          cosine ? FFTW_REDFT01 : FFTW_DHT, flags));
        d_inverse.reset(fftwf_plan_r2r_1d(n, d_bins.data(), time.data(),
                                          cosine ? FFTW_REDFT10 : FFTW_DHT, flags));
    } else {
        auto* spectrum = reinterpret_cast<fftwf_complex*>(d_bins.data());
        if constexpr (is_complex<T>) {
            auto* signal = reinterpret_cast<fftwf_complex*>(time.data());
            d_forward.reset(fftwf_plan_dft_1d(n, signal, spectrum, FFTW_FORWARD, flags));
            d_inverse.reset(fftwf_plan_dft_1d(n, spectrum, signal, FFTW_BACKWARD, flags));
        } else {
            d_forward.reset(fftwf_plan_dft_r2c_1d(n, time.data(), spectrum, flags));
            d_inverse.reset(fftwf_plan_dft_c2r_1d(n, spectrum, time.data(), flags));
        }
    }
}

template <class T, class B>
void transform<T, B>::destroy::operator()(fftwf_plan_s* plan) const
{
    const std::lock_guard planning(fftw_planner_mutex());
    fftwf_destroy_plan(plan);
}

template <class T, class B>
void transform<T, B>::forward(simd::split<B> spectrum)
{
    fftwf_execute(d_forward.get());
    d_simd.deinterleave(d_bins.data(), spectrum, bins());
}

template <class T, class B>
void transform<T, B>::inverse(simd::split<B> spectrum)
{
    d_simd.interleave(spectrum, d_bins.data(), bins());
    fftwf_execute(d_inverse.get());
}

template class transform<float, float>;
template class transform<float, bin>;
template class transform<bin, bin>;

} // namespace gr::ortho

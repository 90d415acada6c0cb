// SPDX-License-Identifier: GPL-3.0-or-later
#include "mdf/transform.h"

#include <fftw3.h>

namespace gr::ortho
{

template <class T>
transform<T>::transform(std::size_t size) : time(size), d_bins(is_complex<T> ? size : size / 2 + 1)
{
    const std::lock_guard planning(fftw_planner_mutex());
    fftwf_init_threads();
    fftwf_plan_with_nthreads(1);
    // Measured plans would differ from run to run, and so would the last bits of the output.
    constexpr unsigned flags = FFTW_ESTIMATE;
    const int n = static_cast<int>(size);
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
    d_simd.deinterleave(d_bins.data(), spectrum, bins());
}

template <class T>
void transform<T>::inverse(simd::split<bin> spectrum)
{
    d_simd.interleave(spectrum, d_bins.data(), bins());
    fftwf_execute(d_inverse.get());
}

template class transform<float>;
template class transform<bin>;

} // namespace gr::ortho

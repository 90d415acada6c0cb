// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mdf/samples.h"

#include <memory>
#include <mutex>

struct fftwf_plan_s;

namespace gr::ortho
{

/// FFTW's planner is not thread-safe, so all its users in a process must share one lock.
std::mutex& fftw_planner_mutex();

enum class transform_kind { fourier, cosine, hartley };

/// An unnormalized transform between samples T and bins B. Real bins are for the DCT-III and the
/// DHT.
template <class T, class B>
class transform
{
public:
    explicit transform(std::size_t size, transform_kind kind = transform_kind::fourier);

    /// Both work on `time`. forward() leaves it as it is.
    void forward(simd::split<B> spectrum);
    void inverse(simd::split<B> spectrum);

    std::size_t bins() const { return d_bins.size(); }
    /// What a forward and an inverse transform multiply by.
    float round_trip() const { return d_round_trip; }

    samples<T> time;

private:
    struct destroy {
        void operator()(fftwf_plan_s* plan) const;
    };

    simd::primitives<B> d_simd = simd::primitives<B>::get();
    samples<B> d_bins;
    float d_round_trip;
    std::unique_ptr<fftwf_plan_s, destroy> d_forward;
    std::unique_ptr<fftwf_plan_s, destroy> d_inverse;
};

using bin = std::complex<float>;

} // namespace gr::ortho

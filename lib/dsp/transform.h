// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/paired_samples.h"
#include "dsp/samples.h"

#include <memory>
#include <mutex>

struct fftwf_plan_s;

namespace gr::ortho
{

using bin = std::complex<float>;

/// FFTW's planner is not thread-safe, so all its users in a process must share one lock.
std::mutex& fftw_planner_mutex();

/// The least size from n on with no prime factor above 5.
std::size_t fast_fft_size(std::size_t n);

/// An unnormalized FFT. Real samples have only the bins up to half the size.
template <class T>
class transform
{
public:
    explicit transform(std::size_t size);
    /// Plans are tied to their arrays, so a copy makes its own.
    transform(const transform& other);
    transform(transform&&) noexcept = default;

    /// Both work on `time`. forward() leaves it as it is.
    void forward(simd::split<bin> spectrum);
    void inverse(simd::split<bin> spectrum);

    std::size_t bins() const { return d_bins.size(); }
    /// What a forward and an inverse transform multiply by.
    float round_trip() const { return static_cast<float>(time.size()); }

    samples<T> time;

private:
    struct destroy {
        void operator()(fftwf_plan_s* plan) const;
    };

    void plan();

    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    paired_samples d_pairing = paired_samples::get();
    samples<bin> d_bins;
    std::size_t d_pairs; // or 0, if the samples are transformed as they are
    simd::planes<bin> d_pair_weights;
    std::unique_ptr<fftwf_plan_s, destroy> d_forward;
    std::unique_ptr<fftwf_plan_s, destroy> d_inverse;
};

} // namespace gr::ortho

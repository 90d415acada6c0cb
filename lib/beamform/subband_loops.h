// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// Covariances are kept in double: a narrow jammer can stand 70 dB over the noise in its bin.
using wide_bins = simd::split<std::complex<double>>;

/// Where entry (i, j) of a lower triangle is kept, for j <= i.
constexpr std::size_t triangle_index(std::size_t i, std::size_t j) { return i * (i + 1) / 2 + j; }

/// One frame of all sensors.
struct subband_frame {
    const wide_bins* rows;
    std::size_t sensors;
    std::size_t bins;
};

/// Vector loops across the bins. They run to the end of the last vector.
struct subband_loops {
    void (*widen)(simd::split<std::complex<float>> in, wide_bins out, std::size_t bins);
    /// y = w^H x, and power = |y|^2.
    void (*beam)(const subband_frame& x, const wide_bins* w, simd::split<std::complex<float>> y,
                 double* power);
    /// R = keep R + gain x x^H, for a lower triangle of rows.
    void (*accumulate)(const subband_frame& x, double keep, const double* gain, const wide_bins* r);
    /// fit = |mean of conj(a) x / |x||^2, which is 1 if the phases are those of `a`;
    /// power = mean of |x|^2.
    void (*phase_fit)(const subband_frame& x, const wide_bins* a, double* fit, double* power);

    static subband_loops get();
};

/// Vector loops along a frame, whose length is a multiple of simd::max_lanes.
template <class T>
struct window_loops {
    /// out = window in
    void (*analyse)(simd::split<T> in, const float* window, T* out, std::size_t n);
    /// out = tail + the first half of (window in), and tail = the second half.
    void (*overlap_add)(const T* in, const float* window, T* tail, T* out, std::size_t half);

    static window_loops get();
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// Some instants of a filter's work.
template <class T>
struct regression_batch {
    static constexpr std::size_t most = 32;

    const simd::split<T>* regressors; ///< past their end they may hold anything finite
    const T* desired;
    const float* levels;  ///< the running mean power of an input
    const float* weakest; ///< the least power among the inputs
    T* estimates;
    std::size_t n;

    regression_batch part(std::size_t from, std::size_t count) const
    {
        return {regressors + from, desired + from,   levels + from,
                weakest + from,    estimates + from, count};
    }
};

/// Table I of Chan and Yang, mended, in a form whose only serial part is a prefix sum. With
/// r = 1 / (w^2 delta), q = r |x|^2 and S_i = 1 + q_1 + ... + q_i:
///   delta_i <- w^2 delta_i S_i / S_(i-1),    theta += conj(x) r (d - x^T theta) / S_N.
template <class T>
struct diagonal_qr {
    std::size_t size;
    simd::split<T> theta;
    float* inverses; ///< 1 / delta
    float* growth;   ///< 1 / w^2, and 0 past the end
    float* gains;    ///< scratch
    /// Each instant holds 1 / delta between these, over its level.
    float least;
    float most;
    float ceiling; ///< and under this
};

/// A delay line's transform, slid along by one sample at a time. Each bin of a real signal x is
///   g <- turn g + gain (x(n) - wrap x(n - N)),
/// and its real part is the DCT, DHT or real DFT. A complex signal is two real ones.
template <class T>
struct sliding_bins {
    using spectrum = simd::split<std::complex<float>>;

    std::size_t size;
    spectrum turns;
    spectrum gains;
    const float* wraps;
    spectrum of_real_part;
    spectrum of_imaginary_part;
    bool is_complex_dft;
};

template <class T>
struct qrls_loops {
    void (*learn)(const diagonal_qr<T>& filter, const regression_batch<T>& batch);
    /// `line` starts at the first instant's sample, and time runs toward lower addresses. Writes
    /// rows[k] + offset, to the end of a vector.
    void (*slide)(const sliding_bins<T>& bins, simd::split<T> line, const simd::split<T>* rows,
                  std::size_t offset, std::size_t n);

    static qrls_loops get();
};

} // namespace gr::ortho

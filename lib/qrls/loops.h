// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// The regressors, desired samples and outputs of up to `most` consecutive instants.
template <class T>
struct regression_batch {
    static constexpr std::size_t most = 32;

    const simd::split<T>* regressors; ///< past their end they may hold anything finite
    const T* desired;
    const float* levels;  ///< the running mean power of an input
    const float* weakest; ///< the least power among the inputs
    T* estimates;
    std::size_t n;
    float gain = 1; ///< each instant counts as this share of one

    regression_batch part(std::size_t from, std::size_t count) const
    {
        return {regressors + from, desired + from, levels + from, weakest + from,
                estimates + from,  count,          gain};
    }
};

/// Table I of Chan and Yang, corrected, in a form whose only serial part is a prefix sum. With
/// r = 1 / (w^2 delta), q = r |x|^2 and S_i = 1 + q_1 + ... + q_i:
///   delta_i <- w^2 delta_i S_i / S_(i-1),    theta += conj(x) r (d - x^T theta) / S_N.
template <class T>
struct diagonal_qr {
    std::size_t size;
    simd::split<T> theta;
    float* inverses; ///< 1 / delta
    float* growth;   ///< 1 / w^2, and 0 past the end
    float* gains;    ///< scratch
    /// At each instant, 1 / delta is clamped between least / level and most / level.
    float least;
    float most;
    float ceiling; ///< an absolute upper bound on 1 / delta
};

/// A delay line's sliding transform. At each sample, each bin of a real signal x becomes
///   g <- twiddle g + gain (x(n) - wrap x(n - N)),
/// and its real part is the DCT, DHT or real DFT. A complex signal is two real ones.
template <class T>
struct sliding_bins {
    using spectrum = simd::split<std::complex<float>>;

    std::size_t size;
    spectrum twiddles;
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

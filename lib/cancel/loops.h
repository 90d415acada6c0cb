// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/primitives.h"

namespace gr::ortho::cancel
{

/// The view that begins n entries before `row`.
template <class T>
simd::split<T> before(simd::split<T> row, std::size_t n)
{
    return {row.re - n, row.im - n};
}

template <class T>
struct moments {
    wide_t<T> sum;
    double energy;
};

/// The canceller's vector loops. Those that write do so to the end of the last vector.
template <class T>
struct loops {
    using spectrum = simd::split<std::complex<float>>;

    /// Reads exactly n entries.
    moments<T> (*measure)(simd::split<T> x, std::size_t n);
    /// out = x + constant
    void (*shift)(simd::split<T> out, simd::split<T> x, T constant, std::size_t n);
    /// out += a b, bin by bin.
    void (*add_products)(spectrum out, spectrum a, spectrum b, std::size_t n);
    /// out = conj(a) b, bin by bin.
    void (*conj_products)(spectrum out, spectrum a, spectrum b, std::size_t n);

    static loops get();
};

} // namespace gr::ortho::cancel

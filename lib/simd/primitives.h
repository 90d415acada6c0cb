// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho::simd
{

/// The sum and the least of |x|^2 over some samples.
struct levels {
    double energy;
    double least_power;
};

/// A weighted sum of rows: sum over k of conj(weights[k]) rows[k][offset + i].
template <class T>
struct row_sum {
    const split<T>* rows;
    const T* weights;
    std::size_t count;
    std::size_t offset;
};

/// (a, b) <- (a + b_to_a b, b_to_b b + a_to_b a): a Givens rotation that leaves `a` unnormalized.
template <class T>
struct rotation {
    T b_to_a;
    T a_to_b;
    real_t<T> b_to_b;
};

/// Vector loops on the target that was current when get() was called. They read and write split
/// vectors to the end of the last SIMD vector, and interleaved ones exactly. Each element's
/// result is the same wherever it falls in a call.
template <class T>
struct primitives {
    levels (*deinterleave)(const T* in, split<T> out, std::size_t n);
    /// Returns the energy.
    double (*interleave)(split<T> in, T* out, std::size_t n);
    /// out = sum, plus `base` unless that is null.
    void (*combine)(split<T> out, const split<T>* base, const row_sum<T>& sum, std::size_t n);
    /// out[i] = sum over k of |rows[k][i]|^2.
    void (*powers)(real_t<T>* out, const split<T>* rows, std::size_t count, std::size_t n);
    T (*dot)(split<T> a, split<T> b, std::size_t n);
    /// The same with no conjugate.
    T (*product)(split<T> a, split<T> b, std::size_t n);
    void (*add_scaled)(split<T> y, T factor, split<T> x, std::size_t n);
    void (*scale)(split<T> y, real_t<T> factor, std::size_t n);
    void (*rotate)(split<T> a, split<T> b, const rotation<T>& by, std::size_t n);
    /// The largest real or imaginary part, in size.
    real_t<T> (*peak)(split<T> x, std::size_t n);

    static primitives get();
};

} // namespace gr::ortho::simd

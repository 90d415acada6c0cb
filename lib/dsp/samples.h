// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/primitives.h"

namespace gr::ortho
{

/// Interleaved samples, aligned, and followed by zeros so that vector loops can take them as
/// floats.
template <class T>
class samples
{
public:
    static constexpr std::size_t parts = is_complex<T> ? 2 : 1;

    explicit samples(std::size_t length) : d_length(length), d_floats(1, parts * length) {}

    T* data() const { return reinterpret_cast<T*>(d_floats[0].re); }
    T& operator[](std::size_t i) const { return data()[i]; }
    std::size_t size() const { return d_length; }
    simd::split<float> floats(std::size_t from = 0) const { return d_floats[0] + parts * from; }
    void clear() { d_floats.clear(); }

    /// The real part of this^H other.
    double dot(const samples& other) const
    {
        return d_simd.dot(floats(), other.floats(), parts * d_length);
    }
    double energy() const { return dot(*this); }
    std::size_t strongest() const
    {
        const auto is_weaker = [](T a, T b) { return power_of(a) < power_of(b); };
        return std::max_element(data(), data() + d_length, is_weaker) - data();
    }

    /// this = a - b
    void set_difference(const samples& a, const samples& b)
    {
        std::copy_n(a.data(), d_length, data());
        d_simd.add_scaled(floats(), -1, b.floats(), parts * d_length);
    }
    void scale(float factor) { d_simd.scale(floats(), factor, parts * d_length); }

    /// Drops the oldest n samples, and returns where the new ones go.
    T* advance(std::size_t n)
    {
        std::copy(data() + n, data() + d_length, data());
        return data() + d_length - n;
    }

private:
    simd::primitives<float> d_simd = simd::primitives<float>::get();
    std::size_t d_length;
    simd::planes<float> d_floats;
};

} // namespace gr::ortho

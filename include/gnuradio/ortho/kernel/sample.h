// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <complex>
#include <cstdint>
#include <type_traits>

namespace gr::ortho
{

/// Interleaved 16-bit I/Q, as UHD and Soapy deliver it. 32768 stands for 1.
struct ORTHO_API sc16 {
    std::int16_t re;
    std::int16_t im;
};

/// The floating-point type of a port's samples.
template <class S>
using value_t = std::conditional_t<std::is_same_v<S, sc16>, std::complex<float>, S>;

template <class T>
inline constexpr bool is_complex = !std::is_floating_point_v<T>;

/// The type of T's real part.
template <class T>
using real_t = decltype(std::real(T{}));

/// T in double precision.
template <class T>
using wide_t = std::conditional_t<is_complex<T>, std::complex<double>, double>;

/// Unlike std::conj, leaves a real number real.
template <class T>
T conjugate(T value)
{
    if constexpr (is_complex<T>) {
        return std::conj(value);
    } else {
        return value;
    }
}

/// A real T drops the imaginary part.
template <class T>
T from_parts(real_t<T> re, [[maybe_unused]] real_t<T> im)
{
    if constexpr (is_complex<T>) {
        return {re, im};
    } else {
        return re;
    }
}

/// a b, without the care for infinities that slows std::complex down.
template <class T>
T times(T a, T b)
{
    if constexpr (is_complex<T>) {
        return {a.real() * b.real() - a.imag() * b.imag(),
                a.real() * b.imag() + a.imag() * b.real()};
    } else {
        return a * b;
    }
}

/// |value|^2, without the square root that std::norm may take.
template <class T>
real_t<T> power_of(T value)
{
    return std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <type_traits>

namespace gr::ortho
{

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

/// |value|^2, without the square root that std::norm may take.
template <class T>
real_t<T> power_of(T value)
{
    return std::real(value) * std::real(value) + std::imag(value) * std::imag(value);
}

} // namespace gr::ortho

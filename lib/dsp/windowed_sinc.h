// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

/// sin(pi t) / (pi t)
inline double sinc(double t) { return t == 0 ? 1 : std::sin(M_PI * t) / (M_PI * t); }

/// An interpolating pulse under a Hann window: 1 at 0, and 0 at other integers and beyond `reach`.
inline double windowed_sinc(double t, double reach)
{
    return std::abs(t) >= reach ? 0 : sinc(t) * (0.5 + 0.5 * std::cos(M_PI * t / reach));
}

/// The same under a Kaiser window, for |t| up to `reach`. A larger `beta` lowers the error and
/// narrows the band in which it holds.
inline double kaiser_sinc(double t, double reach, double beta)
{
    const double edge = t / reach;
    return sinc(t) * std::cyl_bessel_i(0.0, beta * std::sqrt(std::max(0.0, 1 - edge * edge))) /
           std::cyl_bessel_i(0.0, beta);
}

} // namespace gr::ortho

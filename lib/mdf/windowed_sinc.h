// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::ortho
{

/// An interpolating pulse under a Hann window: 1 at 0, and 0 at other integers and beyond `reach`.
inline double windowed_sinc(double t, double reach)
{
    if (std::abs(t) >= reach) {
        return 0;
    }
    const double sinc = t == 0 ? 1 : std::sin(M_PI * t) / (M_PI * t);
    return sinc * (0.5 + 0.5 * std::cos(M_PI * t / reach));
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/steering.h>

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

using vector3 = std::array<double, 3>;

inline double inner(const vector3& a, const vector3& b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/// The unit vector that points at a source, or its derivative of the given orders, in radians.
inline vector3 unit_vector(direction toward, int azimuth_order = 0, int elevation_order = 0)
{
    // Differentiating a sine or cosine advances it a quarter turn.
    const double azimuth = toward.azimuth * M_PI / 180 + azimuth_order * M_PI / 2;
    const double elevation = toward.elevation * M_PI / 180 + elevation_order * M_PI / 2;
    return {std::cos(elevation) * std::cos(azimuth), -std::cos(elevation) * std::sin(azimuth),
            azimuth_order > 0 ? 0 : std::sin(elevation)};
}

/// Seconds by which a wave reaches each sensor before the origin.
inline std::vector<double> advances(const steering& aim, direction toward)
{
    std::vector<double> seconds(aim.positions.size());
    std::transform(aim.positions.begin(), aim.positions.end(), seconds.begin(),
                   [&](const vector3& at) { return inner(at, unit_vector(toward)) / aim.speed; });
    return seconds;
}

/// The largest advance from any direction, in seconds.
inline double largest_advance(const steering& aim)
{
    double squared = 0;
    for (const vector3& at : aim.positions) {
        squared = std::max(squared, inner(at, at));
    }
    return std::sqrt(squared) / aim.speed;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <cmath>
#include <limits>
#include <vector>

namespace gr::ortho
{

/// A constellation, scaled to a mean power of 1.
class slicer
{
public:
    using point = std::complex<double>;

    /// Unless `size` is 0, the points are scaled as another constellation of that size is.
    explicit slicer(std::vector<point> points, double size = 0) : d_points(std::move(points))
    {
        for (const point each : d_points) {
            d_size += power_of(each) / static_cast<double>(d_points.size());
        }
        d_size = size > 0 ? size : std::sqrt(d_size);
        for (std::size_t i = 0; i < d_points.size(); ++i) {
            d_points[i] /= d_size;
            for (std::size_t j = 0; j < i; ++j) {
                d_spacing = std::min(d_spacing, power_of(d_points[i] - d_points[j]));
            }
        }
    }

    std::size_t nearest(point soft) const
    {
        std::size_t best = 0;
        double least = std::numeric_limits<double>::infinity();
        for (std::size_t i = 0; i < d_points.size(); ++i) {
            const double distance = power_of(soft - d_points[i]);
            // Without a branch, which random symbols would make unpredictable.
            best = std::max(best, i * static_cast<std::size_t>(distance < least));
            least = std::min(least, distance);
        }
        return best;
    }

    point operator[](std::size_t index) const { return d_points[index]; }
    /// The RMS size of the points as they were given.
    double size() const { return d_size; }
    bool has_zero() const { return power_of(d_points[nearest({})]) < 1e-12; }

    /// Decisions on noise leave about a sixth of the squared spacing.
    double locked_mse() const { return std::min(d_spacing / 8, 0.3); }

private:
    std::vector<point> d_points;
    double d_size = 0;
    double d_spacing = std::numeric_limits<double>::infinity(); // squared
};

} // namespace gr::ortho

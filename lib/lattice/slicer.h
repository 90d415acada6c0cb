// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

namespace gr::ortho
{

/// A constellation, scaled to a mean power of 1.
class slicer
{
public:
    using point = std::complex<double>;

    /// What is known of a symbol from its estimate.
    struct belief {
        point mean;
        double variance;
    };

    /// Unless `size` is 0, the points are scaled as another constellation of that size is.
    explicit slicer(std::vector<point> points, double size = 0);

    std::size_t nearest(point soft) const
    {
        const std::size_t likely = d_grid[cell(soft.real()) * grid_size + cell(soft.imag())];
        return power_of(soft - d_points[likely]) < 0.24 * d_spacing ? likely : search(soft);
    }

    /// For a least-squares estimate with this mean squared error, whose nearest point is given.
    belief believe(point soft, point decision, double mse) const
    {
        // Within this radius of a point, every other is less likely by a factor of e^certainty.
        const double radius = (d_spacing - certainty * mse) * d_half_inverse_distance;
        const bool is_certain = radius > 0 && power_of(soft - decision) < radius * radius;
        return is_certain ? belief{decision, 0} : weigh(soft, decision, mse);
    }

    point mean() const { return d_mean; }
    point operator[](std::size_t index) const { return d_points[index]; }
    /// The RMS size of the points as they were given.
    double size() const { return d_size; }
    bool has_zero() const { return power_of(d_points[nearest({})]) < 1e-12; }

    /// Decisions on noise leave about a sixth of the squared spacing.
    double locked_mse() const { return std::min(d_spacing / 8, 0.3); }

private:
    static constexpr std::size_t grid_size = 32;
    static constexpr double certainty = 7;

    std::size_t cell(double part) const
    {
        const double place = part * d_cells_a_unit + grid_size / 2.0;
        return static_cast<int>(std::min(grid_size - 1.0, std::max(0.0, place)));
    }
    std::size_t search(point soft) const;
    belief weigh(point soft, point decision, double mse) const;

    std::vector<point> d_points;
    double d_size = 0;
    double d_spacing = std::numeric_limits<double>::infinity(); // squared
    double d_half_inverse_distance = 0;
    point d_mean;
    double d_cells_a_unit = 0;
    std::vector<std::uint16_t> d_grid; // the point nearest to the middle of each cell
};

} // namespace gr::ortho

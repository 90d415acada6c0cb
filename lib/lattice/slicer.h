// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>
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

    /// What is known of a symbol from its estimate.
    struct belief {
        point mean;
        double variance;
    };

    struct choice {
        point value;
        std::size_t index;
    };

    /// Unless `size` is 0, the points are scaled as another constellation of that size is.
    explicit slicer(std::vector<point> points, double size = 0);

    /// The nearest point for most inputs, and surely if it is within sure_within().
    const choice& likely(point soft) const
    {
        return d_grid[cell(soft.real()) * grid_size + cell(soft.imag())];
    }
    std::size_t nearest(point soft) const
    {
        const choice& guess = likely(soft);
        return power_of(soft - guess.value) < 0.24 * d_spacing ? guess.index : search(soft);
    }

    /// Within this squared distance of a point, every other is less likely by a factor of
    /// e^certainty, for a least-squares estimate with this mean squared error.
    double sure_within(double mse) const
    {
        const double radius =
            std::max((d_spacing - certainty * mse) * d_half_inverse_distance, 0.0);
        return radius * radius;
    }
    /// For such an estimate, whose nearest point is given.
    belief believe(point soft, point decision, double mse) const
    {
        return power_of(soft - decision) < sure_within(mse) ? belief{decision, 0}
                                                            : weigh(soft, decision, mse);
    }

    bool is_binary() const { return d_points.size() == 2; }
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
    std::vector<choice> d_grid; // the point nearest to the middle of each cell
};

} // namespace gr::ortho

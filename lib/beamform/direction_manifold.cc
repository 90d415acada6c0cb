// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/direction_manifold.h"

#include "dsp/arguments.h"
#include "dsp/geometry.h"

#include <numeric>

namespace gr::ortho
{
namespace
{

// The RMS phase, in radians, by which a steering vector may turn between points of the grid. It
// puts a point between any two sources that count as distinct.
constexpr double grid_phase = 0.05;
constexpr double widest_step = 2; // degrees
// The RMS distance from the array's centre, in wavelengths, up to which the grid is that fine.
constexpr double max_extent = 100;
// Sensors this near to a line, in RMS radians of phase, cannot tell its sides apart.
constexpr double line_thickness = 0.01;

} // namespace

array_manifold::array_manifold(const finder_settings& settings)
    : d_positions(settings.positions), d_elevation(settings.elevation),
      d_weights(d_positions.size(), 1)
{
    const auto sensors = static_cast<double>(d_positions.size());
    const double wavenumber = 2 * M_PI * settings.frequency / settings.speed;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        double centre = 0;
        for (const vector3& at : d_positions) {
            centre += at[axis] / sensors;
        }
        for (vector3& at : d_positions) {
            at[axis] = wavenumber * (at[axis] - centre);
        }
    }

    // The principal axes of the plan view. As complex numbers, with the azimuth for their angle,
    // the positions' mean square points along twice the azimuth of the longer axis.
    double spread = 0;
    std::complex<double> square;
    for (const vector3& at : d_positions) {
        const std::complex<double> place(at[0], -at[1]);
        spread += std::norm(place) / sensors;
        square += place * place / sensors;
    }
    const double extent = std::sqrt(spread) / (2 * M_PI);
    require(extent > 0 && extent <= max_extent,
            "the array's horizontal RMS radius, in wavelengths,", extent, "above 0 and at most ",
            max_extent, "; positions are in metres and frequency in Hz");
    const double along = std::sqrt((spread + std::abs(square)) / 2);
    const double across = std::sqrt(std::max(0.0, spread - std::abs(square)) / 2);
    d_is_mirrored = across < line_thickness * std::min(1.0, along);
    if (d_is_mirrored) {
        // The side that faces +x, or for a line along x the one toward azimuth 90.
        d_front = std::arg(-square) * 90 / M_PI;
        d_front += d_front < -89.999 ? 180 : 0;
    }

    const double half_turn = std::ceil(std::max(180 / widest_step, M_PI * along / grid_phase));
    d_step = 180 / half_turn;
    const auto points = static_cast<std::size_t>(d_is_mirrored ? half_turn + 1 : 2 * half_turn);
    for (std::size_t i = 0; i < points; ++i) {
        d_unweighted_grid.push_back(at(grid_azimuth(i)));
    }
    d_grid = d_unweighted_grid;
    set_weights(d_weights);
}

void array_manifold::set_weights(std::vector<double> weights)
{
    const double length =
        std::sqrt(std::inner_product(weights.begin(), weights.end(), weights.begin(), 0.0));
    for (double& weight : weights) {
        weight /= length;
    }
    d_weights = std::move(weights);
    for (std::size_t i = 0; i < d_grid.size(); ++i) {
        for (std::size_t m = 0; m < d_weights.size(); ++m) {
            d_grid[i][m] = d_weights[m] * d_unweighted_grid[i][m];
        }
    }
}

wavefront array_manifold::at(double azimuth) const
{
    const vector3 toward = unit_vector({azimuth, d_elevation});
    wavefront response(d_positions.size());
    for (std::size_t m = 0; m < response.size(); ++m) {
        response[m] = std::polar(d_weights[m], inner(d_positions[m], toward));
    }
    return response;
}

double array_manifold::folded(double azimuth) const
{
    const double off_front = std::remainder(azimuth - d_front, 360);
    const bool is_behind = d_is_mirrored && std::abs(off_front) > 90;
    return std::remainder(d_front + (is_behind ? 180 - off_front : off_front), 360);
}

} // namespace gr::ortho

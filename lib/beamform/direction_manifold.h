// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/direction_finder.h>
#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

/// One entry for each sensor.
using wavefront = std::vector<std::complex<double>>;

/// a^H b
inline std::complex<double> overlap(const wavefront& a, const wavefront& b)
{
    std::complex<double> sum;
    for (std::size_t m = 0; m < a.size(); ++m) {
        sum += times(std::conj(a[m]), b[m]);
    }
    return sum;
}

/// An array's steering vectors against azimuth, and searches for the peaks of a function of them.
class array_manifold
{
public:
    explicit array_manifold(const finder_settings& settings);

    /// Multiplies each sensor's response by its weight, and then scales to unit length.
    void set_weights(std::vector<double> weights);

    wavefront at(double azimuth) const;
    /// The same direction from -180 to 180, and in front if the array has a mirror image behind.
    double folded(double azimuth) const;

    /// The grid's azimuths at which `score(steering vector)` has a peak, the highest first.
    template <class Score>
    std::vector<double> peaks(const Score& score) const
    {
        std::vector<double> heights(d_grid.size());
        std::transform(d_grid.begin(), d_grid.end(), heights.begin(), score);
        const std::size_t last = heights.size() - 1;
        std::vector<std::pair<double, double>> found;
        for (std::size_t i = 0; i <= last; ++i) {
            const double before = heights[i > 0 ? i - 1 : d_is_mirrored ? 1 : last];
            const double after = heights[i < last ? i + 1 : d_is_mirrored ? last - 1 : 0];
            if (heights[i] > before && heights[i] >= after) {
                found.emplace_back(heights[i], grid_azimuth(i));
            }
        }
        std::sort(found.rbegin(), found.rend());
        std::vector<double> azimuths(found.size());
        std::transform(found.begin(), found.end(), azimuths.begin(),
                       [](const auto& peak) { return peak.second; });
        return azimuths;
    }

    /// Walks uphill from `azimuth`, and ends on the vertex of a parabola through three points.
    template <class Score>
    double climb(const Score& score, double azimuth) const
    {
        double step = d_step;
        int parabolas = 2; // the second, 8 times narrower, is good to a thousandth of a degree
        for (std::size_t turn = 0; turn < d_grid.size() && parabolas > 0; ++turn) {
            const double before = score(at(azimuth - step));
            const double here = score(at(azimuth));
            const double after = score(at(azimuth + step));
            if (std::max(before, after) > here) {
                azimuth += after > before ? step : -step;
                continue;
            }
            const double bend = 2 * here - before - after;
            azimuth += bend > 0 ? step * (after - before) / (2 * bend) : 0;
            step /= 8;
            --parabolas;
        }
        return folded(azimuth);
    }

private:
    double grid_azimuth(std::size_t i) const { return d_front - 90 + d_step * double(i); }

    std::vector<std::array<double, 3>> d_positions; // from their centre, in radians of phase
    double d_elevation;
    bool d_is_mirrored; // seen from above, the sensors are in a line
    double d_front = 0; // the azimuth of that line's broadside
    double d_step;
    std::vector<double> d_weights;
    std::vector<wavefront> d_unweighted_grid;
    std::vector<wavefront> d_grid;
};

} // namespace gr::ortho

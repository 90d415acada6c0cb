// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/slicer.h"

#include <algorithm>

namespace gr::ortho
{

/// What acquisition and lock detection need to know of a constellation.
class alphabet
{
public:
    using wide = std::complex<double>;

    /// The points are scaled as by a slicer.
    explicit alphabet(const std::vector<wide>& points, double size = 0);

    const slicer& points() const { return d_slicer; }
    /// The RMS size of the scaled points.
    double size() const { return d_size; }

    wide nearest(wide soft) const { return d_slicer[d_slicer.nearest(soft)]; }

    /// How clearly a soft symbol belongs to its decision. It is 1 on the point, and averages 0 or
    /// less if soft symbols fall anywhere, as on noise, in a closed eye or on a wrong carrier. For
    /// all the usual constellations a mean of 0.1 goes with about one wrong symbol in five.
    double clarity(wide soft, wide decision) const
    {
        if (!d_is_psk) {
            const wide error = soft - decision;
            const double along = times(error, std::conj(d_axis)).real();
            const double miss = d_axis == 0.0 ? 6 * power_of(error) : 12 * along * along;
            return soft == 0.0 ? 0 : std::max(1 - miss / d_spacing, -2.0);
        }
        // cos(M x the phase error), by doubling the angle. The amplitude says nothing here.
        const wide turned = times(soft, std::conj(decision));
        const double power = power_of(turned);
        if (!(turned.real() > 0 && power > 1e-30 && power < 1e30)) {
            return power > 1e-30 ? -1 : 0;
        }
        double cosine = 2 * turned.real() * turned.real() / power - 1;
        for (int order = 2; order < d_symmetry; order *= 2) {
            cosine = 2 * cosine * cosine - 1;
        }
        return cosine;
    }

    /// The number of rotations that map the points onto each other.
    int symmetry() const { return d_symmetry; }
    /// The one of them that is nearest to this angle.
    double nearest_turn(double angle) const
    {
        const double sector = 2 * M_PI / d_symmetry;
        return sector * std::round(std::remainder(angle, 2 * M_PI) / sector);
    }
    /// The power of the symbols that has the most useful mean, and so a spectral line.
    int line_order() const { return d_line_order; }
    /// That mean.
    wide line() const { return d_line; }
    bool is_psk() const { return d_is_psk; }
    /// The error against known symbols up to which most decisions would be right too.
    double usable_mse() const { return std::min(d_spacing / 4, 0.6); }

private:
    void find_line(std::size_t count);
    void find_symmetry(std::size_t count);

    slicer d_slicer;
    double d_size = 0;
    double d_spacing =
        std::numeric_limits<double>::infinity(); // the least squared distance between points
    wide d_axis; // the direction of the points if they lie on a line, or else 0
    wide d_line;
    int d_line_order = 1;
    int d_symmetry = 1;
    bool d_is_psk = false; // 2, 4, 8... points evenly spaced on a circle
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/alphabet.h"

namespace gr::ortho
{
namespace
{

constexpr int highest_line_order = 32;
// Points this close, in squared spacings, are the same: tables of points are often rounded.
constexpr double same_point = 1e-3;

} // namespace

alphabet::alphabet(const std::vector<wide>& points, double size) : d_slicer(points, size)
{
    const std::size_t count = points.size();
    d_axis = (d_slicer[1] - d_slicer[0]) / std::abs(d_slicer[1] - d_slicer[0]);
    for (std::size_t i = 0; i < count; ++i) {
        d_size += power_of(d_slicer[i]) / static_cast<double>(count);
        for (std::size_t j = 0; j < i; ++j) {
            d_spacing = std::min(d_spacing, power_of(d_slicer[i] - d_slicer[j]));
        }
        if (std::abs(((d_slicer[i] - d_slicer[0]) * std::conj(d_axis)).imag()) > 1e-3) {
            d_axis = 0;
        }
    }
    d_size = std::sqrt(d_size);
    find_line(count);
    find_symmetry(count);
    d_is_psk = static_cast<std::size_t>(d_symmetry) == count && (count & (count - 1)) == 0;
}

// The line's share of the power, over the order squared, by which phase noise is multiplied.
void alphabet::find_line(std::size_t count)
{
    double best = 0;
    for (int order = 1; order <= highest_line_order; ++order) {
        wide sum;
        double energy = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const wide raised = std::pow(d_slicer[i], order);
            sum += raised;
            energy += power_of(raised);
        }
        if (const double merit = power_of(sum) / (energy * order * order); merit > best) {
            best = merit;
            d_line_order = order;
            d_line = sum / static_cast<double>(count);
        }
    }
}

void alphabet::find_symmetry(std::size_t count)
{
    const auto is_kept_by = [&](wide turn) {
        for (std::size_t i = 0; i < count; ++i) {
            const wide turned = d_slicer[i] * turn;
            if (power_of(turned - nearest(turned)) > same_point * d_spacing) {
                return false;
            }
        }
        return true;
    };
    d_symmetry = d_line_order;
    while (d_symmetry > 1 && !is_kept_by(std::polar(1.0, 2 * M_PI / d_symmetry))) {
        --d_symmetry;
    }
}

} // namespace gr::ortho

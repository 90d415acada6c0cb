// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/slicer.h"

namespace gr::ortho
{

slicer::slicer(std::vector<point> points, double size)
    : d_points(std::move(points)), d_grid(grid_size * grid_size)
{
    const auto count = static_cast<double>(d_points.size());
    for (const point each : d_points) {
        d_size += power_of(each) / count;
    }
    d_size = size > 0 ? size : std::sqrt(d_size);
    double reach = 0;
    for (std::size_t i = 0; i < d_points.size(); ++i) {
        d_points[i] /= d_size;
        d_mean += d_points[i] / count;
        reach = std::max({reach, std::abs(d_points[i].real()), std::abs(d_points[i].imag())});
        for (std::size_t j = 0; j < i; ++j) {
            d_spacing = std::min(d_spacing, power_of(d_points[i] - d_points[j]));
        }
    }
    d_half_inverse_distance = 0.5 / std::sqrt(d_spacing);
    d_cells_a_unit = grid_size / (2 * reach + std::sqrt(d_spacing));
    const auto middle = [&](std::size_t index) {
        return (static_cast<double>(index) + 0.5 - grid_size / 2.0) / d_cells_a_unit;
    };
    for (std::size_t i = 0; i < d_grid.size(); ++i) {
        const std::size_t index = search({middle(i / grid_size), middle(i % grid_size)});
        d_grid[i] = {d_points[index], index};
    }
}

std::size_t slicer::search(point soft) const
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

// A least-squares estimate of s is (1 - mse) s plus noise of power mse (1 - mse). So the logarithm
// of a point's likelihood is (2 Re(conj(s) soft) - (1 - mse) |s|^2) / mse, and a constant.
slicer::belief slicer::weigh(point soft, point decision, double mse) const
{
    // With more doubt than this the mean would be a multiple of `soft`, and teach nothing.
    const double noise = std::clamp(mse, 1e-9, std::min(d_spacing / 4, 0.6));
    const double inverse_noise = 1 / noise;
    const auto likelihood = [&](point s) {
        return (2 * times(std::conj(s), soft).real() - (1 - noise) * power_of(s)) * inverse_noise;
    };
    const double reference = likelihood(decision);
    point sum;
    double energy = 0;
    double total = 0;
    for (const point each : d_points) {
        const double exponent = likelihood(each) - reference;
        if (exponent > -2 * certainty) {
            const double weight = std::exp(static_cast<float>(std::min(exponent, 2 * certainty)));
            sum += weight * each;
            energy += weight * power_of(each);
            total += weight;
        }
    }
    if (!(total > 0)) { // `soft` is not finite
        return {decision, 0};
    }
    const double share = 1 / total;
    return {sum * share, std::max(energy * share - power_of(sum * share), 0.0)};
}

} // namespace gr::ortho

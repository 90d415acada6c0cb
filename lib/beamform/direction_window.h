// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/direction_subspace.h"
#include "dsp/covariance.h"

#include <numeric>
#include <utility>

namespace gr::ortho
{

/// The covariance of the latest snapshots: four whole quarters of a window, and the one under way.
/// With exponential forgetting, a strong source would linger for many windows after it had gone.
class covariance_window
{
public:
    covariance_window(std::size_t sensors, std::size_t length)
        : d_open(sensors, 1), d_means(quarters, {sensors, sensors})
    {
        set_length(length);
    }

    void set_length(std::size_t length) { d_quarter = (length + quarters - 1) / quarters; }

    void add(const simd::split<std::complex<float>>* rows, std::size_t offset, std::size_t n)
    {
        while (n > 0) {
            if (d_in_open >= d_quarter) {
                d_open.mean(d_means[d_oldest], 1);
                d_open.clear();
                d_counts[d_oldest] = std::exchange(d_in_open, 0);
                d_oldest = (d_oldest + 1) % quarters;
            }
            const std::size_t count = std::min(n, d_quarter - d_in_open);
            d_open.add(rows, offset, count, 1);
            d_in_open += count;
            offset += count;
            n -= count;
        }
    }

    std::size_t snapshots() const
    {
        return std::accumulate(d_counts.begin(), d_counts.end(), d_in_open);
    }

    sensor_covariance mean() const
    {
        const std::size_t sensors = d_means[0].size();
        sensor_covariance sum(sensors, wavefront(sensors));
        const auto add_part = [&](const matrix& part, std::size_t count) {
            const double share = static_cast<double>(count) / static_cast<double>(snapshots());
            for (std::size_t j = 0; count > 0 && j < sensors; ++j) {
                for (std::size_t i = 0; i < sensors; ++i) {
                    sum[j][i] += share * part[j][i];
                }
            }
        };
        for (std::size_t k = 0; k < quarters; ++k) {
            add_part(d_means[k], d_counts[k]);
        }
        if (d_in_open > 0) {
            // On a copy, because taking the mean ends a batch and so changes later rounding.
            matrix latest(sensors, sensors);
            covariance(d_open).mean(latest, 1);
            add_part(latest, d_in_open);
        }
        return sum;
    }

    void clear()
    {
        d_open.clear();
        d_counts = {};
        d_in_open = d_oldest = 0;
    }

private:
    using matrix = simd::planes<std::complex<double>>;
    static constexpr std::size_t quarters = 4;

    covariance<std::complex<float>> d_open;
    std::size_t d_in_open = 0;
    std::size_t d_quarter = 0;
    std::vector<matrix> d_means;
    std::array<std::size_t, quarters> d_counts{};
    std::size_t d_oldest = 0;
};

} // namespace gr::ortho

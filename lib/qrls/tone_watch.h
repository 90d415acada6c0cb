// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "qrls/regression.h"

#include <algorithm>

namespace gr::ortho
{

/// Tells whether a filter's input is a tone, from regressors that are taken a fixed lag L apart.
/// A tone of any frequency w obeys x(k) + x(k - 2L) = 2 cos(wL) x(k - L), and noise does not.
template <class T>
class tone_watch
{
public:
    explicit tone_watch(std::size_t size) : d_size(size), d_earlier(2, size) {}

    void observe(simd::split<T> newest)
    {
        const simd::split<T> oldest = d_earlier[d_count % 2];
        const simd::split<T> middle = d_earlier[(d_count + 1) % 2];
        if (++d_count > 2) {
            const double weight = 1 / std::min(static_cast<double>(d_count - 2), memory);
            double outer_power = 0;
            double middle_power = 0;
            double product = 0;
            for (std::size_t i = 0; i < d_size; ++i) {
                const auto outer = static_cast<wide_t<T>>(newest[i] + oldest[i]);
                const auto inner = static_cast<wide_t<T>>(middle[i]);
                outer_power += power_of(outer);
                middle_power += power_of(inner);
                product += std::real(times(conjugate(outer), inner));
            }
            d_outer += weight * (outer_power - d_outer);
            d_middle += weight * (middle_power - d_middle);
            d_product += weight * (product - d_product);
        }
        oldest.copy_from(newest, d_size);
    }

    bool has_tone() const
    {
        // Noise leaves twice the middle regressor's power unexplained.
        const double unexplained = d_outer * d_middle - d_product * d_product;
        return d_count >= least_count && unexplained < 0.5 * d_middle * d_middle;
    }

    void restart() { d_count = 0; }

private:
    static constexpr double memory = 16;
    static constexpr std::size_t least_count = 6;

    std::size_t d_size;
    simd::planes<T> d_earlier;
    std::size_t d_count = 0;
    double d_outer = 0; // the mean power of the sum of the newest and the oldest
    double d_middle = 0;
    double d_product = 0;
};

} // namespace gr::ortho

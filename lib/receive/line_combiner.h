// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

#include <array>

namespace gr::ortho
{

/// Adds up the clock lines of several antennas. Echoes give each a phase of its own, so that a
/// plain sum might cancel. The weights are the leading eigenvector of the lines' covariance.
class line_combiner
{
public:
    using row = simd::split<std::complex<float>>;

    /// Leaves the sum of the first n items in lines[0]. n is a multiple of 8.
    void combine(const row* lines, std::size_t inputs, std::size_t n, bool is_steady);
    void reset() { *this = {}; }

private:
    using wide = std::complex<double>;
    using vector = std::array<wide, 8>;

    void iterate(std::size_t inputs);
    void anchor(bool is_steady);

    std::array<vector, 8> d_covariance{};
    vector d_weights{};
};

} // namespace gr::ortho

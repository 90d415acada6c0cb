// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

#include <array>

namespace gr::ortho
{

/// Adds up the clock lines of several antennas. Echoes give each a phase of its own, so that a
/// plain sum might cancel. The weights are the leading eigenvector of the lines' covariance.
///
/// Each antenna has two lines: the product of the band's edges, and its part that is odd about the
/// edge. A notch at an edge cancels the first, and is what makes the second strong.
class line_combiner
{
public:
    using row = simd::split<std::complex<float>>;

    /// Leaves the sum of the first n items in lines[0]. n is a multiple of 8.
    void combine(const row* lines, std::size_t count, std::size_t n, bool is_steady);
    void reset() { *this = {}; }

private:
    static constexpr std::size_t most_lines = 16;
    using wide = std::complex<double>;
    using vector = std::array<wide, most_lines>;

    void iterate(std::size_t count);
    void anchor(std::size_t count, bool is_steady);

    std::array<vector, most_lines> d_covariance{};
    vector d_weights{};
};

} // namespace gr::ortho

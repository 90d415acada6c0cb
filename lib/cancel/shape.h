// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho::cancel
{

/// A line with a smaller share of the strongest one's power is taken for silent.
inline constexpr double faintest_line = 1e-18;

/// The sizes that follow from the number of delay lines and their length.
struct shape {
    /// Of a long filter's partitions in the frequency domain.
    static constexpr std::size_t partition = 128;

    std::size_t lines;
    std::size_t taps;

    std::size_t unknowns() const { return lines * taps; }
    /// Past 256 unknowns a Cholesky factor costs more than all else, but FFTs suit short lines
    /// less.
    bool is_dense() const { return unknowns() <= (taps < 32 ? 512 : 256); }
    bool is_partitioned() const { return taps > 2 * partition; }

    /// The samples over which the frequency-domain form fades a block in and out.
    std::size_t ramp() const { return is_dense() ? 0 : std::max<std::size_t>(taps / 4, 64); }
    /// How far before a block its lines are read.
    std::size_t lead() const { return taps - 1 + ramp(); }

    /// Two samples for each unknown let a block be fitted on its own. Every block is a multiple.
    std::size_t shortest_block() const
    {
        return is_dense() ? simd::round_up(std::max<std::size_t>(2 * unknowns(), 32), 16)
                          : simd::round_up(std::max(2 * unknowns(), 3 * lead()), partition);
    }
    /// Long enough for solving to cost less than correlating.
    std::size_t longest_block() const
    {
        const std::size_t shortest = shortest_block();
        return simd::round_up(std::max<std::size_t>(8192, (is_dense() ? 64 : 4) * shortest),
                              shortest);
    }
    /// The samples between looks at the error, while blocks are longer than that.
    std::size_t longest_step() const { return simd::round_up(512, shortest_block()); }
    std::size_t block_capacity() const { return longest_block() + longest_step(); }
};

} // namespace gr::ortho::cancel

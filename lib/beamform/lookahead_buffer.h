// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// Holds a block of snapshots back until the weights have learned from it, and meanwhile gives out
/// the beam of the block before.
template <class T>
class lookahead_buffer
{
public:
    /// A length of 0 is no look-ahead.
    lookahead_buffer(std::size_t rows, std::size_t length)
        : d_snapshots(length > 0 ? rows : 0, length), d_beam(1, length), d_length(length)
    {
    }

    std::size_t length() const { return d_length; }
    std::size_t room() const { return d_length > 0 ? d_length - d_filled : SIZE_MAX; }

    /// Takes n snapshots, and writes as much of the earlier beam. Returns true if the block is now
    /// full; the caller then filters snapshots() into beam().
    bool exchange(const simd::split<T>* snapshots, std::size_t n, simd::split<T> out)
    {
        for (std::size_t row = 0; row < d_snapshots.size(); ++row) {
            (d_snapshots[row] + d_filled).copy_from(snapshots[row], n);
        }
        out.copy_from(d_beam[0] + d_filled, n);
        d_filled = (d_filled + n) % d_length;
        return d_filled == 0;
    }

    const simd::split<T>* snapshots() const { return d_snapshots.rows(); }
    simd::split<T> beam() const { return d_beam[0]; }

    void reset()
    {
        d_beam.clear();
        d_filled = 0;
    }

private:
    simd::planes<T> d_snapshots;
    simd::planes<T> d_beam;
    std::size_t d_length;
    std::size_t d_filled = 0;
};

} // namespace gr::ortho

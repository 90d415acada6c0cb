// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace gr::ortho
{

/// The canceller's time constants are in seconds of audio. Beyond audio rates they are counted in
/// samples instead, as at the nearest audio rate.
struct pace {
    pace(double sample_rate, std::size_t block)
        : rate(std::clamp(sample_rate, 8000.0, 48000.0)), block_size(block)
    {
    }

    double block_time() const { return static_cast<double>(block_size) / rate; }
    /// What a running mean keeps at each block.
    double memory(double seconds) const { return std::exp(-block_time() / seconds); }
    std::size_t samples(double seconds) const { return std::lround(seconds * rate); }
    std::size_t blocks(double seconds) const
    {
        return std::max(1L, std::lround(seconds / block_time()));
    }

    double rate;
    std::size_t block_size;
};

} // namespace gr::ortho

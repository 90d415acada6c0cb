// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

// Without its definition, clang-tidy takes std::time_base for a misplaced declaration of ours.
#ifdef __clang_analyzer__
#include <locale>
#endif

namespace gr::ortho
{

/// Converts the canceller's time constants, which are in seconds of audio. Beyond audio rates they
/// last as many samples as at the nearest audio rate.
struct time_base {
    time_base(double sample_rate, std::size_t block)
        : rate(std::clamp(sample_rate, 8000.0, 48000.0)), block_size(block)
    {
    }

    double block_time() const { return static_cast<double>(block_size) / rate; }
    /// The forgetting factor, for each block, of a running mean with this time constant.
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

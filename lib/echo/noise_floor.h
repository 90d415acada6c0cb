// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/suppression_bands.h"
#include "echo/suppression_constants.h"

namespace gr::ortho
{

/// The room's steady noise in each band: the mean of the error where it holds nothing else.
class noise_floor
{
public:
    noise_floor(const time_base& time, const suppression_bands& bands)
        : d_smoothing(1 - time.memory(suppression::noise_smoothing_seconds)),
          d_following(1 - time.memory(suppression::noise_seconds)),
          d_rise(1 - time.memory(suppression::noise_rise_seconds)),
          d_hearing(time.block_time() / suppression::noise_hearing_seconds),
          d_window(time.blocks(suppression::noise_window_seconds)), d_mean(bands.all(0))
    {
    }

    /// It fades in as the room is heard, since the first frames may hold nothing but speech.
    const band_values& level() const { return d_level; }

    /// `residual` is the echo that may be in `error`.
    void observe(const band_values& error, const band_values& residual)
    {
        using namespace suppression;
        const double plain_mean = 1 / static_cast<double>(++d_frames);
        d_smooth += std::max(d_smoothing, plain_mean) * (error - d_smooth);
        if (d_frames <= first_frames) {
            d_mean = d_smooth;
        }
        // Near the floor it is a running mean, which slows down as echo is mixed in. Speech lies
        // far above it, and lifts it only at a crawl.
        const band_values purity = (d_mean / (d_mean + residual + least_energy)).max(least_purity);
        d_mean += purity * (d_smooth < noise_spread * d_mean)
                               .select(d_following * (d_smooth - d_mean), d_rise * d_mean);
        d_mean = d_mean.min(noise_dip * d_smooth);

        // A fan that starts is too far above, but shows in the least value over a long window.
        d_least = d_least.min((d_smooth - residual).max(0));
        if (d_frames % d_window == 0) {
            d_mean = d_mean.max(d_least);
            d_least = d_smooth;
        }
        d_heard += d_hearing * purity;
        d_level = d_mean * d_heard.min(1).square();
    }

private:
    static constexpr std::size_t first_frames = 3; // the first window is half empty

    double d_smoothing;
    double d_following;
    double d_rise;
    double d_hearing;
    std::size_t d_window;
    band_values d_mean;
    band_values d_smooth = d_mean;
    band_values d_least = d_mean;
    band_values d_heard = d_mean;
    band_values d_level = d_mean;
    std::size_t d_frames = 0;
};

} // namespace gr::ortho

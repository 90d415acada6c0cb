// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/alignment_thresholds.h"
#include "echo/delay_finder.h"
#include "mdf/block_buffer.h"

#include <optional>

namespace gr::ortho
{

/// Finds where the echo of several references begins.
///
/// Each has its own finder, as a sum of references can cancel. One delay serves them all, so the
/// lag that counts is the earliest, even while that loudspeaker is silent.
template <class T>
class echo_search
{
public:
    using peak = typename delay_finder<T>::peak;

    /// The references' lags lie within `spread` of each other.
    echo_search(std::size_t references, std::size_t spread, std::size_t max_lag,
                std::size_t decimation)
        : d_spread(static_cast<long>(spread)), d_tolerance(2 * static_cast<long>(decimation))
    {
        for (std::size_t i = 0; i < references; ++i) {
            d_tracks.push_back({{max_lag, decimation}, 0, std::nullopt});
        }
    }

    /// Returns whether a hop was completed.
    bool push(const std::vector<block_buffer<T>>& blocks, bool correlates)
    {
        const samples<T>& microphone = blocks.front().d;
        bool finished = false;
        for (std::size_t i = 0; i < d_tracks.size(); ++i) {
            finished = d_tracks[i].finder.push(blocks[i].x.data(), microphone.data(),
                                               microphone.size(), correlates);
        }
        return finished;
    }

    /// The clearest peak, with the earliest lag that is known near it.
    peak search()
    {
        const auto clarity = [](const peak& each) {
            return each.peak_to_rms * each.peak_to_sidelobe;
        };
        peak best{0, 0, 0};
        for (track& each : d_tracks) {
            const peak found = each.finder.search();
            const bool repeats = std::abs(found.lag - each.last_lag) <= d_tolerance;
            if (d_tracks.size() > 1 && repeats && clarity(found) > alignment::certain_peak) {
                each.known_lag = found.lag;
            }
            each.last_lag = found.lag;
            best = clarity(found) >= clarity(best) ? found : best;
        }
        const long least = std::max(best.lag - d_spread, 0L);
        for (const track& each : d_tracks) {
            if (each.known_lag && *each.known_lag >= least) {
                best.lag = std::min(best.lag, *each.known_lag);
            }
        }
        return best;
    }

    /// For when the echo seems to have moved.
    void forget()
    {
        for (track& each : d_tracks) {
            each.finder.clear_correlation();
            each.known_lag.reset();
        }
    }

    void reset()
    {
        for (track& each : d_tracks) {
            each.finder.reset();
            each.last_lag = 0;
            each.known_lag.reset();
        }
    }

private:
    struct track {
        delay_finder<T> finder;
        long last_lag;
        std::optional<long> known_lag;
    };

    long d_spread;
    long d_tolerance;
    std::vector<track> d_tracks;
};

} // namespace gr::ortho

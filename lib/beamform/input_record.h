// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/snapshots.h"
#include "dsp/covariance.h"

namespace gr::ortho
{

/// The latest input that was learned from. New presteering makes the covariance meaningless, so
/// it is gathered again from this.
template <class T>
class input_record
{
public:
    input_record(std::size_t sensors, std::size_t length)
        : d_rings(sensors, std::vector<T>(length)), d_length(length)
    {
    }

    void add(const T* const* in, std::size_t first, std::size_t n)
    {
        while (d_length > 0 && n > 0) {
            const std::size_t at = d_added % d_length;
            const std::size_t count = std::min(n, d_length - at);
            for (std::size_t m = 0; m < d_rings.size(); ++m) {
                std::copy_n(in[m] + first, count, &d_rings[m][at]);
            }
            d_added += count;
            first += count;
            n -= count;
        }
    }

    /// `lines` must be fresh.
    void replay(snapshots<T>& lines, covariance<T>& statistics, double forgetting) const
    {
        std::vector<const T*> rings(d_rings.size());
        std::transform(d_rings.begin(), d_rings.end(), rings.begin(),
                       [](const auto& ring) { return ring.data(); });
        const std::uint64_t oldest = d_added - std::min<std::uint64_t>(d_added, d_length);
        const std::uint64_t filled = oldest + lines.history();
        for (std::uint64_t next = oldest; next < d_added;) {
            const std::size_t at = next % d_length;
            const auto count = std::min<std::uint64_t>({chunk_size, d_length - at, d_added - next});
            lines.push(rings.data(), at, count);
            if (next >= filled) {
                statistics.add(lines.rows(), 0, count, forgetting);
            }
            next += count;
        }
    }

    void clear() { d_added = 0; }

private:
    std::vector<std::vector<T>> d_rings;
    std::size_t d_length;
    std::uint64_t d_added = 0;
};

} // namespace gr::ortho

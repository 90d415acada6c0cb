// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstddef>

namespace gr::ortho::simd
{

/// Fetches the coming input into cache, a line for each step(), from inside a loop that is
/// busy with arithmetic. The CPU's own prefetcher idles during that loop, and is then too late.
class prefetcher
{
public:
    prefetcher() = default;
    /// For rows[.][first, first + n).
    template <class T>
    prefetcher(const T* const* rows, std::size_t count, std::size_t first, std::size_t n)
        : d_row(reinterpret_cast<const void* const*>(rows)), d_rows_left(n > 0 ? count : 0),
          d_begin(first * sizeof(T)), d_end((first + n) * sizeof(T))
    {
    }

    /// One chunk's share of the work, when rows[.][next, n) are still to come. The rows take turns
    /// to fetch several chunks, because memory serves long runs much faster than short ones.
    template <class T>
    static prefetcher ahead_of(const T* const* rows, std::size_t count, std::size_t next,
                               std::size_t n, std::size_t chunk)
    {
        constexpr std::size_t turns = 4;
        const std::size_t turn = next / chunk % turns;
        const std::size_t top = turn * count / turns;
        const std::size_t first = std::min(n, next + chunk);
        return {rows + top, (turn + 1) * count / turns - top, first,
                std::min(turns * chunk, n - first)};
    }

    void step()
    {
        if (d_next < d_stop) {
            __builtin_prefetch(d_next, 0, 2);
            d_next += 64;
        } else if (d_rows_left > 0) {
            --d_rows_left;
            const auto* row = static_cast<const char*>(*d_row++);
            d_next = row + d_begin;
            d_stop = row + d_end;
        }
    }

private:
    const char* d_next = nullptr;
    const char* d_stop = nullptr;
    const void* const* d_row = nullptr;
    std::size_t d_rows_left = 0;
    std::size_t d_begin = 0;
    std::size_t d_end = 0;
};

} // namespace gr::ortho::simd

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::ortho::simd
{

/// Fetches the input's next chunk into cache, a line for each step(), from inside a loop that is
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

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

#include <cstdint>

namespace gr::ortho
{

/// The recent part of some endless rows, indexed from the start of the stream and contiguous in
/// memory. What lies before the start reads as zeros.
class sliding_rows
{
public:
    using sample = std::complex<float>;

    /// At least `kept` items can be read before the end, and as many appended at once.
    sliding_rows(std::size_t rows, std::size_t kept)
        : d_kept(static_cast<std::int64_t>(kept)), d_rows(rows, spans * kept), d_first(-d_kept)
    {
    }

    std::size_t rows() const { return d_rows.size(); }
    std::int64_t end() const { return d_end; }
    simd::split<sample> at(std::size_t row, std::int64_t index) const
    {
        return d_rows[row] + static_cast<std::size_t>(index - d_first);
    }

    /// Adds n items that the caller must write, and returns the index of the first.
    std::int64_t append(std::size_t n)
    {
        if (d_end + static_cast<std::int64_t>(n) - d_first > spans * d_kept) {
            for (std::size_t row = 0; row < rows(); ++row) {
                d_rows[row].copy_from(at(row, d_end - d_kept), d_kept);
            }
            d_first = d_end - d_kept;
        }
        d_end += static_cast<std::int64_t>(n);
        return d_end - static_cast<std::int64_t>(n);
    }

    void clear()
    {
        d_rows.clear();
        d_first = -d_kept;
        d_end = 0;
    }

private:
    static constexpr std::int64_t spans = 3; // so that each item is moved half a time

    std::int64_t d_kept;
    simd::planes<sample> d_rows;
    std::int64_t d_first;
    std::int64_t d_end = 0;
};

/// The same for one row of plain values, which need not be contiguous.
template <class T>
class ring
{
public:
    explicit ring(std::size_t kept)
    {
        std::size_t size = 1;
        while (size < kept) {
            size *= 2;
        }
        d_items.resize(size);
    }

    T& operator[](std::int64_t index) { return d_items[index & (d_items.size() - 1)]; }
    const T& operator[](std::int64_t index) const { return d_items[index & (d_items.size() - 1)]; }
    void read(std::int64_t first, T* out, std::size_t n) const
    {
        const std::size_t at = first & (d_items.size() - 1);
        const std::size_t head = std::min(n, d_items.size() - at);
        std::copy_n(d_items.data(), n - head, std::copy_n(&d_items[at], head, out));
    }

    void clear() { std::fill(d_items.begin(), d_items.end(), T{}); }

private:
    std::vector<T> d_items;
};

} // namespace gr::ortho

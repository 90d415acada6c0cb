// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <hwy/aligned_allocator.h>

#include <algorithm>
#include <cstddef>
#include <new>
#include <vector>

namespace gr::ortho::simd
{

/// The most lanes that any target has.
inline constexpr std::size_t max_lanes = 16;

constexpr std::size_t round_up(std::size_t n, std::size_t multiple)
{
    return (n + multiple - 1) / multiple * multiple;
}

/// A view of a vector whose real and imaginary parts lie apart. For real T, `im` is unused.
template <class T>
struct split {
    real_t<T>* re;
    real_t<T>* im;

    T operator[](std::size_t i) const
    {
        if constexpr (is_complex<T>) {
            return {re[i], im[i]};
        } else {
            return re[i];
        }
    }

    void set(std::size_t i, T value) const
    {
        re[i] = std::real(value);
        if constexpr (is_complex<T>) {
            im[i] = value.imag();
        }
    }

    split operator+(std::size_t n) const { return {re + n, im + n}; }

    void clear(std::size_t n) const
    {
        std::fill_n(re, n, 0);
        if constexpr (is_complex<T>) {
            std::fill_n(im, n, 0);
        }
    }

    /// `source` may overlap if it lies further on.
    void copy_from(split source, std::size_t n) const
    {
        std::copy(source.re, source.re + n, re);
        if constexpr (is_complex<T>) {
            std::copy(source.im, source.im + n, im);
        }
    }
};

/// Aligned numbers that start as zeros.
template <class Number>
class aligned_array
{
public:
    explicit aligned_array(std::size_t size)
        : d_size(size), d_data(hwy::AllocateAligned<Number>(std::max<std::size_t>(size, 1)))
    {
        if (!d_data) {
            throw std::bad_alloc();
        }
        clear();
    }

    aligned_array(const aligned_array& other) : aligned_array(other.d_size)
    {
        std::copy_n(other.d_data.get(), d_size, d_data.get());
    }
    aligned_array(aligned_array&&) noexcept = default;
    aligned_array& operator=(aligned_array&&) noexcept = default;

    Number& operator[](std::size_t i) const { return d_data[i]; }
    void clear() { std::fill_n(d_data.get(), d_size, 0); }

private:
    std::size_t d_size;
    hwy::AlignedFreeUniquePtr<Number[]> d_data;
};

/// Aligned rows that start as zeros. Each has a spare vector past its end, so that loops need
/// no scalar tail.
template <class T>
class planes
{
public:
    planes(std::size_t rows, std::size_t length)
        : d_stride(round_up(length, max_lanes) + max_lanes), d_data(rows * parts * d_stride)
    {
        find_rows(rows);
    }
    planes(const planes& other) : d_stride(other.d_stride), d_data(other.d_data)
    {
        find_rows(other.size());
    }
    planes(planes&&) noexcept = default;
    planes& operator=(planes&&) noexcept = default;

    /// For a copy of `original`: the place here that `view` is there.
    split<T> counterpart(split<T> view, const planes& original) const
    {
        return d_rows[0] + static_cast<std::size_t>(view.re - original[0].re);
    }

    split<T> operator[](std::size_t row) const { return d_rows[row]; }
    const split<T>* rows() const { return d_rows.data(); }
    std::size_t size() const { return d_rows.size(); }
    void clear() { d_data.clear(); }

private:
    static constexpr std::size_t parts = is_complex<T> ? 2 : 1;

    void find_rows(std::size_t rows)
    {
        for (std::size_t row = 0; row < rows; ++row) {
            real_t<T>* start = &d_data[row * parts * d_stride];
            d_rows.push_back({start, start + (parts - 1) * d_stride});
        }
    }

    std::size_t d_stride;
    aligned_array<real_t<T>> d_data;
    std::vector<split<T>> d_rows;
};

} // namespace gr::ortho::simd

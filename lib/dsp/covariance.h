// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/prefetcher.h"
#include "simd/primitives.h"

#include <cstdint>

namespace gr::ortho
{

/// An exponentially weighted sum of x x^H over the sensors' snapshots. It does not depend on the
/// constraints, so it is what remembers the interferers when they change.
template <class T>
class covariance
{
public:
    using wide = wide_t<T>;

    /// After a first stretch, one batch of snapshots in `stride` is used.
    covariance(std::size_t size, std::size_t stride);

    void add(const simd::split<T>* snapshots, std::size_t offset, std::size_t n, double forgetting,
             simd::prefetcher upcoming = {});

    /// How many of the coming snapshots add() will not read.
    std::size_t to_skip() const { return d_to_skip; }
    /// Folds in the batch under way, and writes the weighted mean of x x^H by columns.
    void mean(simd::planes<wide>& matrix, double forgetting);

    /// Folds in the batch under way. entry() and the weights leave it out until then.
    void flush(double forgetting);
    /// Of the weighted mean, for row >= column.
    wide entry(std::size_t row, std::size_t column) const { return d_sum[column][row] / d_weight; }
    double weight() const { return d_weight; }
    /// The part of weight() that came after mark().
    double recent_weight() const { return d_recent_weight; }
    void mark() { d_recent_weight = 0; }

    /// Makes all that is known worth at most this many snapshots, and thins no more for a while.
    void shorten(double snapshots, double forgetting);
    void set_stride(std::size_t stride) { d_stride = stride; }

    /// How many equally weighted snapshots the last mean() is as good as.
    double effective_snapshots() const { return d_weight * d_weight / d_squared_weight; }
    double total_weight() const { return d_weight * static_cast<double>(d_stride); }
    bool empty() const { return d_weight == 0 && d_batched == 0; }

    /// As if this entry of every snapshot had been zero.
    void erase(std::size_t entry);
    void clear();

    /// sum[j][i] = decay sum[j][i] + the sum over n instants of x_i conj(x_j), for i >= j.
    using accumulator = void (*)(const simd::split<wide>* sum, double decay,
                                 const simd::split<T>* x, std::size_t size, std::size_t n,
                                 simd::prefetcher upcoming);

private:
    void fold(const simd::split<T>* batch, double forgetting, const simd::prefetcher& upcoming);

    accumulator d_accumulate;
    std::size_t d_stride;
    simd::planes<T> d_batch;
    simd::planes<wide> d_sum;
    std::size_t d_batched = 0;
    std::size_t d_to_skip = 0;
    std::uint64_t d_age = 0; // snapshots offered since the last fold
    std::uint64_t d_used = 0;
    double d_weight = 0;
    double d_squared_weight = 0;
    double d_recent_weight = 0;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/covariance.h"

#include "simd/dispatch.h"

#include <cmath>
#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/covariance.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

// A tile of the matrix stays in registers while the samples stream past it.
template <class T, std::size_t Side, bool Diagonal>
HWY_INLINE void accumulate_tile(const split<wide_t<T>>* sum, double decay, const split<T>* x,
                                std::size_t size, std::size_t n, std::size_t top, std::size_t left,
                                prefetcher& upcoming)
{
    using P = pack<T>;
    split<T> rows[Side];
    split<T> columns[Side];
    P tile[Side][Side];
    for (std::size_t j = 0; j < Side; ++j) {
        rows[j] = x[std::min(top + j, size - 1)];
        columns[j] = x[std::min(left + j, size - 1)];
        for (std::size_t i = 0; i < Side; ++i) {
            tile[j][i] = P::zero();
        }
    }
    if constexpr (Diagonal && is_complex<T>) {
        // Half the products are left. A sum for each keeps them from waiting on one another.
        P squares[2] = {P::zero(), P::zero()};
        P like = P::zero();
        P unlike = P::zero();
        for (std::size_t t = 0; t < n; t += P::lanes) {
            const P a = P::load(rows[0], t);
            const P b = P::load(rows[1], t);
            squares[0] = squares[0].plus_partwise(a, a);
            squares[1] = squares[1].plus_partwise(b, b);
            like = like.plus_partwise(a, b);
            unlike = unlike.plus_partwise(a, {b.im, b.re});
        }
        tile[0][0].re = hn::Add(squares[0].re, squares[0].im);
        tile[1][1].re = hn::Add(squares[1].re, squares[1].im);
        tile[0][1] = {hn::Add(like.re, like.im), hn::Sub(unlike.re, unlike.im)};
    } else if constexpr (is_complex<T> && HWY_TARGET == HWY_AVX3) {
        // Gauss's three products in place of four. It takes more registers than AVX2 has.
        typename P::vec mixed[Side][Side];
        for (auto& column : mixed) {
            std::fill_n(column, Side, P::splat(0));
        }
        for (std::size_t t = 0; t < n; t += P::lanes) {
            upcoming.step();
            upcoming.step();
            const P loaded[] = {P::load(rows[0], t), P::load(rows[1], t)};
            for (std::size_t j = 0; j < Side; ++j) {
                const P column = P::load(columns[j], t);
                for (std::size_t i = 0; i < Side; ++i) {
                    tile[j][i] = tile[j][i].plus_partwise(column, loaded[i]);
                    mixed[j][i] = hn::MulAdd(hn::Sub(column.re, column.im),
                                             hn::Add(loaded[i].re, loaded[i].im), mixed[j][i]);
                }
            }
        }
        for (std::size_t j = 0; j < Side; ++j) {
            for (std::size_t i = 0; i < Side; ++i) {
                const auto [reals, imaginaries] = tile[j][i];
                tile[j][i] = {hn::Add(reals, imaginaries),
                              hn::Sub(mixed[j][i], hn::Sub(reals, imaginaries))};
            }
        }
    } else {
        for (std::size_t t = 0; t < n; t += P::lanes) {
            for (std::size_t lane = 0; lane < P::lanes; lane += 8) {
                upcoming.step();
            }
            P loaded[Side];
            for (std::size_t i = 0; i < Side; ++i) {
                loaded[i] = P::load(rows[i], t);
            }
            for (std::size_t j = 0; j < Side; ++j) {
                const P column = P::load(columns[j], t);
                for (std::size_t i = Diagonal ? j : 0; i < Side; ++i) {
                    tile[j][i] = tile[j][i].plus_conj_product(column, loaded[i]);
                }
            }
        }
    }
    for (std::size_t j = 0; j < Side; ++j) {
        const P* parts = tile[j];
        const auto sums = is_complex<T> ? sums_of(typename P::tag(), parts[0].re, parts[1].re,
                                                  parts[0].im, parts[1].im)
                                        : sums_of(typename P::tag(), parts[0].re, parts[1].re,
                                                  parts[Side - 1].re, P::splat(0));
        for (std::size_t i = Diagonal ? j : 0; i < Side && top + i < size; ++i) {
            const auto entry = sum[left + j] + (top + i);
            *entry.re = decay * *entry.re + sums[i];
            if constexpr (is_complex<T>) {
                *entry.im = decay * *entry.im + sums[i + 2];
            }
        }
    }
}

template <class T>
void accumulate(const split<wide_t<T>>* sum, double decay, const split<T>* x, std::size_t size,
                std::size_t n, prefetcher upcoming)
{
    constexpr std::size_t side = is_complex<T> ? 2 : 3;
    for (std::size_t left = 0; left < size; left += side) {
        accumulate_tile<T, side, true>(sum, decay, x, size, n, left, left, upcoming);
        for (std::size_t top = left + side; top < size; top += side) {
            accumulate_tile<T, side, false>(sum, decay, x, size, n, top, left, upcoming);
        }
    }
}

auto accumulators()
{
    return std::make_tuple(&accumulate<float>, &accumulate<std::complex<float>>);
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(accumulators);

template <class T>
auto current_accumulator()
{
    return std::get<typename covariance<T>::accumulator>(ORTHO_DISPATCH(accumulators)());
}

} // namespace simd

namespace
{

// Short enough to sum in float, long enough to pay for the reductions across lanes.
constexpr std::size_t batch_size = 256;
constexpr std::uint64_t unthinned_snapshots = 4096;

} // namespace

template <class T>
covariance<T>::covariance(std::size_t size, std::size_t stride)
    : d_accumulate(simd::current_accumulator<T>()), d_stride(stride), d_batch(size, batch_size),
      d_sum(size, size)
{
}

template <class T>
void covariance<T>::add(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                        double forgetting, simd::prefetcher upcoming)
{
    while (n > 0) {
        const std::size_t count = std::min(n, d_to_skip > 0 ? d_to_skip : batch_size - d_batched);
        const bool in_place = count == batch_size && offset == 0;
        if (d_to_skip > 0) {
            d_to_skip -= count;
        } else {
            for (std::size_t row = 0; !in_place && row < d_batch.size(); ++row) {
                (d_batch[row] + d_batched).copy_from(snapshots[row] + offset, count);
            }
            d_batched += count;
        }
        d_age += count;
        offset += count;
        n -= count;
        if (d_batched == batch_size) {
            fold(in_place ? snapshots : d_batch.rows(), forgetting, upcoming);
            d_to_skip = d_used < unthinned_snapshots ? 0 : (d_stride - 1) * batch_size;
        }
    }
}

template <class T>
void covariance<T>::fold(const simd::split<T>* batch, double forgetting,
                         const simd::prefetcher& upcoming)
{
    const std::size_t padding = simd::round_up(d_batched, simd::max_lanes) - d_batched;
    for (std::size_t row = 0; padding > 0 && row < d_batch.size(); ++row) {
        (d_batch[row] + d_batched).clear(padding);
    }
    const double decay = std::pow(forgetting, static_cast<double>(d_age));
    d_accumulate(d_sum.rows(), decay, batch, d_batch.size(), d_batched, upcoming);
    d_weight = decay * d_weight + static_cast<double>(d_batched);
    d_squared_weight = decay * decay * d_squared_weight + static_cast<double>(d_batched);
    d_recent_weight = decay * d_recent_weight + static_cast<double>(d_batched);
    d_used += d_batched;
    d_age = d_batched = 0;
}

template <class T>
void covariance<T>::flush(double forgetting)
{
    if (d_batched > 0) {
        fold(d_batch.rows(), forgetting, {});
    }
}

template <class T>
void covariance<T>::shorten(double snapshots, double forgetting)
{
    flush(forgetting);
    const double factor = snapshots / std::max(snapshots, d_weight);
    for (std::size_t j = 0; j < d_sum.size(); ++j) {
        for (std::size_t i = j; i < d_sum.size(); ++i) {
            d_sum[j].set(i, factor * d_sum[j][i]);
        }
    }
    d_weight *= factor;
    d_recent_weight *= factor;
    d_squared_weight *= factor * factor;
    d_age = d_used = d_to_skip = 0;
}

template <class T>
void covariance<T>::mean(simd::planes<wide>& matrix, double forgetting)
{
    flush(forgetting);
    const double scale = 1 / d_weight;
    for (std::size_t j = 0; j < d_sum.size(); ++j) {
        for (std::size_t i = j; i < d_sum.size(); ++i) {
            const wide entry = scale * d_sum[j][i];
            matrix[i].set(j, conjugate(entry));
            matrix[j].set(i, entry);
        }
    }
}

template <class T>
void covariance<T>::erase(std::size_t entry)
{
    d_batch[entry].clear(batch_size);
    d_sum[entry].clear(d_sum.size());
    for (std::size_t j = 0; j < entry; ++j) {
        d_sum[j].set(entry, wide{});
    }
}

template <class T>
void covariance<T>::clear()
{
    d_sum.clear();
    d_batched = d_to_skip = 0;
    d_age = d_used = 0;
    d_weight = d_squared_weight = d_recent_weight = 0;
}

template class covariance<float>;
template class covariance<std::complex<float>>;

} // namespace gr::ortho
#endif

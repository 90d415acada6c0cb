// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/primitives.h"

#include "simd/dispatch.h"

#include <limits>
#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simd/primitives.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

template <class T>
levels deinterleave(const T* in, split<T> out, std::size_t n)
{
    using P = pack<T>;
    auto energies = P::splat(0);
    auto least = P::splat(std::numeric_limits<real_t<T>>::max());
    std::size_t i = 0;
    for (; i + P::lanes <= n; i += P::lanes) {
        const P value = P::load_interleaved(in + i);
        value.store(out, i);
        const auto power = value.add_power_to(P::splat(0));
        energies = hn::Add(energies, power);
        least = hn::Min(least, power);
    }
    levels found{P::sum(energies), hn::GetLane(hn::MinOfLanes(typename P::tag(), least))};
    for (; i < n; ++i) {
        out.set(i, in[i]);
        found.energy += power_of(in[i]);
        found.least_power = std::min<double>(found.least_power, power_of(in[i]));
    }
    return found;
}

template <class T>
double interleave(split<T> in, T* out, std::size_t n)
{
    using P = pack<T>;
    auto energies = P::splat(0);
    std::size_t i = 0;
    for (; i + P::lanes <= n; i += P::lanes) {
        const P value = P::load(in, i);
        energies = value.add_power_to(energies);
        value.store_interleaved(out + i);
    }
    double energy = P::sum(energies);
    for (; i < n; ++i) {
        out[i] = in[i];
        energy += power_of(in[i]);
    }
    return energy;
}

template <class T, std::size_t Width>
HWY_INLINE void combine_vectors(split<T> out, const split<T>* base, const row_sum<T>& sum,
                                std::size_t at)
{
    using P = pack<T>;
    P totals[Width];
    for (std::size_t v = 0; v < Width; ++v) {
        totals[v] = base ? P::load(*base, at + v * P::lanes) : P::zero();
    }
    for (std::size_t k = 0; k < sum.count; ++k) {
        const P weight = P::all(sum.weights[k]);
        const split<T> row = sum.rows[k] + (sum.offset + at);
        for (std::size_t v = 0; v < Width; ++v) {
            totals[v] = totals[v].plus_conj_product(weight, P::load(row, v * P::lanes));
        }
    }
    for (std::size_t v = 0; v < Width; ++v) {
        totals[v].store(out, at + v * P::lanes);
    }
}

template <class T>
void combine(split<T> out, const split<T>* base, const row_sum<T>& sum, std::size_t n)
{
    // Eight independent sums hide the latency of a multiply-add.
    constexpr std::size_t width = is_complex<T> ? 4 : 8;
    constexpr std::size_t lanes = pack<T>::lanes;
    std::size_t i = 0;
    for (; i + width * lanes <= n; i += width * lanes) {
        combine_vectors<T, width>(out, base, sum, i);
    }
    for (; i < n; i += lanes) {
        combine_vectors<T, 1>(out, base, sum, i);
    }
}

template <class T>
void powers(real_t<T>* out, const split<T>* rows, std::size_t count, std::size_t n)
{
    using P = pack<T>;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        auto sum = P::splat(0);
        for (std::size_t k = 0; k < count; ++k) {
            sum = P::load(rows[k], i).add_power_to(sum);
        }
        hn::StoreU(sum, typename P::tag(), out + i);
    }
}

template <class T>
void rotate(split<T> a, split<T> b, const rotation<T>& by, std::size_t n)
{
    using P = pack<T>;
    const P b_to_a = P::all(by.b_to_a);
    const P a_to_b = P::all(by.a_to_b);
    const auto b_to_b = P::splat(by.b_to_b);
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P old_a = P::load(a, i);
        const P old_b = P::load(b, i);
        old_a.plus_product(b_to_a, old_b).store(a, i);
        old_b.scaled(b_to_b).plus_product(a_to_b, old_a).store(b, i);
    }
}

template <class T>
T product(split<T> a, split<T> b, std::size_t n)
{
    using P = pack<T>;
    P sum = P::zero();
    for (std::size_t i = 0; i < n; i += P::lanes) {
        sum = sum.plus_product(P::load(a, i), P::load(b, i));
    }
    return sum.summed().first();
}

template <class T>
real_t<T> peak(split<T> x, std::size_t n)
{
    using P = pack<T>;
    auto largest = P::splat(0);
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P value = P::load(x, i);
        largest = hn::Max(largest, hn::Max(hn::Abs(value.re), hn::Abs(value.im)));
    }
    return hn::GetLane(hn::MaxOfLanes(typename P::tag(), largest));
}

template <class... T>
std::tuple<primitives<T>...> tables_of()
{
    return {{deinterleave<T>, interleave<T>, combine<T>, powers<T>, dot<T>, product<T>,
             add_scaled<T>, scale<T>, rotate<T>, peak<T>}...};
}

auto primitive_tables()
{
    return tables_of<float, double, std::complex<float>, std::complex<double>>();
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho::simd
{

HWY_EXPORT(primitive_tables);

template <class T>
primitives<T> primitives<T>::get()
{
    return std::get<primitives<T>>(ORTHO_DISPATCH(primitive_tables)());
}

template struct primitives<float>;
template struct primitives<double>;
template struct primitives<std::complex<float>>;
template struct primitives<std::complex<double>>;

} // namespace gr::ortho::simd
#endif

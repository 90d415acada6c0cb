// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/gradient_loop.h"

#include "dsp/divergence.h"
#include "simd/dispatch.h"

#include <cmath>
#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "beamform/gradient_loop.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

/// overlaps[k] = x(k - 1)^H x(k). It does not wait for the weights, so it is summed across time.
template <class T>
void find_overlaps(const split<T>* rows, std::size_t size, split<T> last, split<T> overlaps,
                   std::size_t n)
{
    using P = pack<T>;
    P first = P::zero();
    for (std::size_t i = 0; i < size; ++i) {
        first = first.plus_conj_product(P::all(last[i]), P::load(rows[i], 0));
    }
    first.store(overlaps, 0);
    for (std::size_t k = 1; k < n; k += P::lanes) {
        P sum = P::zero();
        for (std::size_t i = 0; i < size; ++i) {
            sum = sum.plus_conj_product(P::load(rows[i], k - 1), P::load(rows[i], k));
        }
        sum.store(overlaps, k);
    }
}

// Vectors is how many the weights fill, or 0 for any number.
template <class T, std::size_t MaxLanes, std::size_t Vectors>
std::size_t descend(gradient_loop<T>& loop, const typename gradient_loop<T>::streams& io,
                    std::size_t n)
{
    using P = pack<T, MaxLanes>;
    using S = pack<T, 4>; // for single numbers
    constexpr bool in_registers = Vectors == 1 || Vectors == 2;
    const std::size_t size = Vectors > 0 ? Vectors * P::lanes : loop.size;
    const std::size_t stride = loop.stride();
    const split<T> weights = loop.weights;
    const split<T> quiescent = io.quiescent;
    const split<T> out = io.out;
    const split<T> overlaps = io.overlaps;
    const float* gains = io.gains;
    prefetcher upcoming = io.upcoming;
    split<T> last = loop.snapshots;
    S pending = S::all(loop.pending);

    for (std::size_t k = 0; k < n;) {
        const std::size_t count = std::min<std::size_t>(n - k, 16 - loop.instant);
        P kept[2] = {P::load(weights, 0), P::load(weights, P::lanes)};
        for (const std::size_t end = k + count; k < end; ++k, last = last + stride) {
            upcoming.step();
            upcoming.step();
            const P change = P::all(pending.first());
            P product = P::zero();
            for (std::size_t i = 0; i < size; i += P::lanes) {
                P w = in_registers ? kept[i / P::lanes] : P::load(weights, i);
                const P before = P::load(last, i);
                const P x = P::load(last + stride, i);
                product = i == 0 ? P::conj_product(w, x) : product.plus(P::conj_product(w, x));
                w = w.plus_conj_product(change, before);
                w.store(weights, i);
                if constexpr (in_registers) {
                    kept[i / P::lanes] = w;
                }
            }
            const auto sums =
                sums_of(typename P::tag(), product.re, product.re, product.im, product.im);
            const S share{S::splat(sums[0]), S::splat(sums[2])};
            const S rest = S::all(quiescent[k]).plus_product(pending, S::all(overlaps[k]));
            const auto gain = S::splat(-gains[k]);
            pending = share.scaled_plus(gain, rest.scaled(gain));
            const S y = share.plus(rest);
            const T value = y.first();
            if (!(std::abs(std::real(value)) + std::abs(std::imag(value)) < runaway_amplitude)) {
                out.set(k, quiescent[k]);
                loop.diverged = true;
                return k + 1;
            }
            out.set(k, value);
        }
        loop.instant = (loop.instant + count) % 16;
        if (loop.instant == 0) {
            const float power = std::real(dot(weights, weights, loop.size));
            if (!(power <= loop.ceiling)) {
                loop.diverged = true;
                return k;
            }
            if (power > loop.bound) {
                const float shrink = std::sqrt(loop.bound / power);
                scale(weights, shrink, loop.size);
                pending = pending.scaled(S::splat(shrink));
            }
        }
    }
    loop.snapshots.copy_from(last, loop.size);
    loop.pending = pending.first();
    io.upcoming = upcoming;
    return n;
}

template <class T>
std::size_t run_gradient(gradient_loop<T>& loop, const typename gradient_loop<T>::streams& io,
                         std::size_t n)
{
    find_overlaps(io.blocked, loop.size, loop.snapshots, io.overlaps, n);
    transpose(io.blocked, loop.size, n, loop.snapshots + loop.stride(), loop.stride());
    constexpr std::size_t lanes = pack<T>::lanes;
    if (loop.size <= std::min<std::size_t>(lanes, 8)) {
        return descend<T, 8, 1>(loop, io, n);
    }
    if (loop.size <= 16) {
        return descend<T, max_lanes, 16 / lanes>(loop, io, n);
    }
    return descend<T, max_lanes, 0>(loop, io, n);
}

auto gradient_runners()
{
    return std::make_tuple(&run_gradient<float>, &run_gradient<std::complex<float>>);
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(gradient_runners);
auto current_gradient_runners() { return ORTHO_DISPATCH(gradient_runners)(); }

} // namespace simd

template <class T>
typename gradient_loop<T>::runner gradient_loop<T>::current_runner()
{
    return std::get<runner>(simd::current_gradient_runners());
}

template struct gradient_loop<float>;
template struct gradient_loop<std::complex<float>>;

} // namespace gr::ortho
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/gradient_loop.h"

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

// One pass over the weights applies this instant's update and forms the next instant's product.
template <class T, std::size_t MaxLanes>
std::size_t descend(gradient_loop<T>& loop, const typename gradient_loop<T>::streams& io,
                    std::size_t n)
{
    using P = pack<T, MaxLanes>;
    const std::size_t size = loop.size;
    const std::size_t stride = loop.stride();
    const split<T> weights = loop.weights;
    const float bound = loop.bound;
    const float limit = std::min(bound, loop.ceiling);
    const split<T> quiescent = io.quiescent;
    const split<T> out = io.out;
    const float* gains = io.gains;
    prefetcher upcoming = io.upcoming;
    split<T> x = loop.snapshots;
    auto scale = P::splat(loop.scale);

    P product = P::zero();
    for (std::size_t i = 0; i < size; i += P::lanes) {
        product = product.plus(P::conj_product(P::load(weights, i), P::load(x, i)));
    }
    product = product.summed();

    for (std::size_t k = 0; k < n; ++k) {
        upcoming.step();
        upcoming.step();
        const P y = product.scaled_plus(scale, P::all(quiescent[k]));
        out.set(k, y.first());
        const P change = y.scaled(P::splat(-gains[k]));
        const split<T> next = x + stride;
        auto powers = P::splat(0);
        product = P::zero();
        for (std::size_t i = 0; i < size; i += P::lanes) {
            const P w = P::load(weights, i).scaled(scale).plus_conj_product(change, P::load(x, i));
            w.store(weights, i);
            product = product.plus(P::conj_product(w, P::load(next, i)));
            powers = w.add_power_to(powers);
        }
        product = product.summed();
        x = next;

        const float power = P::sum(powers);
        if (power <= limit) {
            scale = P::splat(1);
        } else if (power <= loop.ceiling) {
            scale = P::splat(std::sqrt(bound / power));
        } else {
            loop.scale = 0;
            return k + 1;
        }
    }
    loop.scale = hn::GetLane(scale);
    io.upcoming = upcoming;
    return n;
}

template <class T>
std::size_t run_gradient(gradient_loop<T>& loop, const typename gradient_loop<T>::streams& io,
                         std::size_t n)
{
    transpose(io.blocked, loop.size, n, loop.snapshots, loop.stride());
    // Each halving of the vector takes a step out of the sum across lanes, which is serial.
    if (loop.size <= 4) {
        return descend<T, 4>(loop, io, n);
    }
    return loop.size <= 8 ? descend<T, 8>(loop, io, n) : descend<T, max_lanes>(loop, io, n);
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

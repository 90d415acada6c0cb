// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/fast_cells.h"

#include "simd/dispatch.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lattice/fast_cells.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

template <class P, class Mask>
HWY_INLINE P choose(Mask mask, P yes, P no)
{
    return {hn::IfThenElse(mask, yes.re, no.re), hn::IfThenElse(mask, yes.im, no.im)};
}

template <class T>
HWY_INLINE void weigh(const fast_cells<T>& cells, std::size_t at)
{
    using P = pack<T>;
    const typename P::tag tag;
    const auto forgetting = P::splat(cells.forgetting);
    const auto conversion =
        hn::Div(forgetting, hn::Max(hn::Load(tag, cells.alpha + at), forgetting));
    hn::Store(conversion, tag, cells.conversion + at);
    const auto gather = [&](const typename fast_cells<T>::half& half) HWY_ATTR {
        const auto kept =
            hn::MulAdd(hn::Load(tag, half.energy + at), forgetting, P::splat(cells.floor));
        const auto power = P::load(half.error, at).add_power_to(P::splat(0));
        const auto energy = hn::Min(hn::MulAdd(power, conversion, kept), P::splat(1e37F));
        hn::Store(energy, tag, half.energy + at);
        hn::Store(hn::Div(P::splat(1), energy), tag, half.inverse_energy + at);
    };
    gather(cells.forward);
    gather(cells.backward);
}

template <class T>
HWY_INLINE void reflect(const fast_cells<T>& cells, std::size_t at)
{
    using P = pack<T>;
    const typename P::tag tag;
    const P desired = P::all(cells.desired);
    const auto conversion = hn::Load(tag, cells.conversion + at);
    // Error feedback: the cell's output error corrects its reflection. The floor acts as leakage.
    const auto corrected = [&](P reflection, P source, const float* inverses, P residual) HWY_ATTR {
        const auto inverse = hn::Load(tag, inverses + at);
        return reflection.scaled(hn::NegMulAdd(P::splat(cells.last_floor), inverse, P::splat(1)))
            .plus_conj_product(source.scaled(hn::Mul(conversion, inverse)), residual);
    };
    const P f = P::load(cells.forward.error, at);
    const P b = P::load(cells.backward.error, at);
    const P kf = P::load(cells.forward.reflection, at);
    const P kb = P::load(cells.backward.reflection, at);
    const P next_f = desired.scaled_plus(hn::Load(tag, cells.is_desired + at),
                                         P::load(cells.forward.error, at + cells.width));
    corrected(kf, b, cells.backward.inverse_energy, next_f).store(cells.forward.reflection, at);
    corrected(kb, f, cells.forward.inverse_energy, b.minus_product(kb, f))
        .store(cells.backward.reflection, at);
}

template <class T>
HWY_INLINE void weigh_all(const fast_cells<T>& cells)
{
    for (std::size_t at = 0; at < cells.stages * cells.width; at += pack<T>::lanes) {
        weigh(cells, at);
    }
}

template <class T>
void settle(const fast_cells<T>& given)
{
    const fast_cells<T> cells = given;
    for (std::size_t at = 0; at < cells.stages * cells.width; at += pack<T>::lanes) {
        reflect(cells, at);
    }
}

// One vector holds a whole stage, and the errors stay in registers from stage to stage.
template <class T, std::size_t Width>
void propagate_in_registers(const fast_cells<T>& given, const wide_t<T>* x)
{
    using P = pack<T, Width>;
    const typename P::tag tag;
    const hn::RebindToSigned<typename P::tag> index_tag;
    const fast_cells<T> cells = given; // a copy that stores cannot alias
    const auto lane = hn::Iota(tag, 0);
    const auto first_lane = hn::Eq(lane, P::splat(0));

    P f = P::zero();
    for (std::size_t c = 0; c < cells.channels; ++c) {
        f = choose(hn::Eq(lane, P::splat(static_cast<float>(c))), P::all(static_cast<T>(x[c])), f);
    }
    P b = f;
    auto alpha = P::splat(cells.forgetting);
    std::size_t at = 0;
    constexpr std::size_t lanes = pack<T>::lanes;
    const std::size_t length = cells.stages * Width;
    // The last instant's corrections run a vector ahead, and hide the serial path's latency.
    const std::size_t unsettled = cells.is_settled ? 0 : length;
    if (unsettled > 0) {
        reflect(cells, 0);
    }
    for (const std::size_t* end = cells.run_ends; at < cells.stages * Width; ++end) {
        b = choose(hn::FirstN(tag, cells.shape[at / Width].joined), b, f);
        const auto sources = hn::IndicesFromVec(tag, hn::LoadU(index_tag, cells.sources + at));
        for (const std::size_t stop = *end * Width; at < stop; at += Width) {
            if (at % lanes == 0 && at + lanes < unsettled) {
                reflect(cells, at + lanes);
            }
            P late = P::all(cells.backward.error[at + cells.channels]);
            late = {P::in_register(late.re),
                    P::in_register(late.im)}; // so it merges with the lookup
            const P taken =
                choose(first_lane, late,
                       P{hn::TableLookupLanes(b.re, sources), hn::TableLookupLanes(b.im, sources)});
            b = taken.minus_product_soon(P::load(cells.backward.reflection, at), f);
            f.store(cells.forward.error, at);
            f = f.minus_product_soon(P::load(cells.forward.reflection, at), taken);
            taken.store(cells.backward.error, at);
            hn::StoreU(alpha, tag, cells.alpha + at);
            alpha = hn::MulAdd(taken.add_power_to(P::splat(0)),
                               hn::LoadU(tag, cells.backward.inverse_energy + at), alpha);
        }
    }
    f.store(cells.forward.error, at);
    hn::StoreU(alpha, tag, cells.alpha + at);
    weigh_all(cells);
}

template <class T>
void propagate_in_memory(const fast_cells<T>& given, const wide_t<T>* x)
{
    using P = pack<T, 8>;
    const typename P::tag tag;
    const fast_cells<T> cells = given;
    if (!cells.is_settled) {
        settle(cells);
    }
    const auto lanes = hn::Iota(tag, 0);
    const split<T> b = cells.scratch + max_lanes; // leaves room to read from one lane before
    for (std::size_t c = 0; c < cells.channels; ++c) {
        cells.forward.error.set(c, static_cast<T>(x[c]));
    }
    std::fill_n(cells.alpha, cells.width, cells.forgetting);
    for (std::size_t stage = 0; stage < cells.stages; ++stage) {
        const std::size_t start = stage * cells.width;
        const auto [block, chains, joined] = cells.shape[stage];
        for (std::size_t c = joined; c < chains; ++c) {
            b.set(c, cells.forward.error[start + c]);
        }
        const P late = P::all(cells.backward.error[start + cells.channels]);
        const P last = P::all(b[chains - 1]);
        // Downward, so that no backward error is overwritten before it is taken.
        for (std::size_t i = cells.width; i > 0;) {
            i -= P::lanes;
            const std::size_t at = start + i;
            const auto lane = hn::Add(lanes, P::splat(static_cast<float>(i)));
            P taken = P::load(cells.scratch, max_lanes + i - 1);
            taken = choose(hn::Lt(lane, P::splat(static_cast<float>(chains))), taken, last);
            taken = choose(hn::Eq(lane, P::splat(0)), late, taken);
            taken.store(cells.backward.error, at);

            const P f = P::load(cells.forward.error, at);
            const auto weight = hn::LoadU(tag, cells.backward.inverse_energy + at);
            const auto alpha = hn::LoadU(tag, cells.alpha + at);
            hn::StoreU(hn::MulAdd(taken.add_power_to(P::splat(0)), weight, alpha), tag,
                       cells.alpha + at + cells.width);
            taken.minus_product(P::load(cells.backward.reflection, at), f).store(b, i);
            f.minus_product(P::load(cells.forward.reflection, at), taken)
                .store(cells.forward.error, at + cells.width);
        }
    }
    weigh_all(cells);
}

template <class T, std::size_t Width = 4>
typename fast_cells<T>::passes passes_for(std::size_t width)
{
    if constexpr (Width > pack<T>::lanes) {
        return {propagate_in_memory<T>, settle<T>};
    } else {
        if (width == Width) {
            return {propagate_in_registers<T, Width>, settle<T>};
        }
        return passes_for<T, 2 * Width>(width);
    }
}

auto lattice_passes(std::size_t width)
{
    return std::make_tuple(passes_for<float>(width), passes_for<std::complex<float>>(width));
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(lattice_passes);
auto current_lattice_passes(std::size_t width) { return ORTHO_DISPATCH(lattice_passes)(width); }

} // namespace simd

template <class T>
typename fast_cells<T>::passes fast_cells<T>::current_passes(std::size_t width)
{
    return std::get<passes>(simd::current_lattice_passes(width));
}

template struct fast_cells<float>;
template struct fast_cells<std::complex<float>>;

} // namespace gr::ortho
#endif

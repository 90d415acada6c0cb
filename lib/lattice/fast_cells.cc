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

// One vector holds a whole stage, and the errors stay in registers from stage to stage.
template <class T, std::size_t Width>
void propagate_in_registers(const fast_cells<T>& given, const wide_t<T>* x)
{
    using P = pack<T, Width>;
    const typename P::tag tag;
    const hn::RebindToSigned<typename P::tag> index_tag;
    const fast_cells<T> cells = given; // a copy that stores cannot alias
    const auto inverse_forgetting = P::splat(1 / cells.forgetting);
    const auto lane = hn::Iota(tag, 0);
    const auto first_lane = hn::Eq(lane, P::splat(0));

    P f = P::zero();
    for (std::size_t c = 0; c < cells.channels; ++c) {
        f = choose(hn::Eq(lane, P::splat(static_cast<float>(c))), P::all(static_cast<T>(x[c])), f);
    }
    P b = f;
    auto alpha = P::splat(1);
    std::size_t at = 0;
    for (std::size_t stage = 0; stage < cells.stages; ++stage, at += Width) {
        if (cells.shape[stage].joined < cells.shape[stage].chains) {
            b = choose(hn::FirstN(tag, cells.shape[stage].joined), b, f);
        }
        const auto sources = hn::IndicesFromVec(tag, hn::LoadU(index_tag, cells.sources + at));
        P late = P::all(cells.backward[at + cells.channels]);
        late = {P::in_register(late.re), P::in_register(late.im)}; // so it merges with the lookup
        const P taken =
            choose(first_lane, late,
                   P{hn::TableLookupLanes(b.re, sources), hn::TableLookupLanes(b.im, sources)});
        f.store(cells.forward, at);
        taken.store(cells.backward, at);
        hn::StoreU(alpha, tag, cells.alpha + at);

        const auto weight =
            hn::Mul(hn::LoadU(tag, cells.inverse_backward_energy + at), inverse_forgetting);
        alpha = hn::MulAdd(taken.add_power_to(P::splat(0)), weight, alpha);
        b = taken.minus_product_soon(P::load(cells.backward_reflection, at), f);
        f = f.minus_product_soon(P::load(cells.forward_reflection, at), taken);
    }
    f.store(cells.forward, at);
    hn::StoreU(alpha, tag, cells.alpha + at);
}

template <class T>
void propagate_in_memory(const fast_cells<T>& given, const wide_t<T>* x)
{
    using P = pack<T, 8>;
    const typename P::tag tag;
    const fast_cells<T> cells = given;
    const auto inverse_forgetting = P::splat(1 / cells.forgetting);
    const auto lanes = hn::Iota(tag, 0);
    const split<T> b = cells.scratch + max_lanes; // leaves room to read from one lane before
    for (std::size_t c = 0; c < cells.channels; ++c) {
        cells.forward.set(c, static_cast<T>(x[c]));
    }
    std::fill_n(cells.alpha, cells.width, 1);
    for (std::size_t stage = 0; stage < cells.stages; ++stage) {
        const std::size_t start = stage * cells.width;
        const auto [block, chains, joined] = cells.shape[stage];
        for (std::size_t c = joined; c < chains; ++c) {
            b.set(c, cells.forward[start + c]);
        }
        const P late = P::all(cells.backward[start + cells.channels]);
        const P last = P::all(b[chains - 1]);
        // Downward, so that no backward error is overwritten before it is taken.
        for (std::size_t i = cells.width; i > 0;) {
            i -= P::lanes;
            const std::size_t at = start + i;
            const auto lane = hn::Add(lanes, P::splat(static_cast<float>(i)));
            P taken = P::load(cells.scratch, max_lanes + i - 1);
            taken = choose(hn::Lt(lane, P::splat(static_cast<float>(chains))), taken, last);
            taken = choose(hn::Eq(lane, P::splat(0)), late, taken);
            taken.store(cells.backward, at);

            const P f = P::load(cells.forward, at);
            const auto weight =
                hn::Mul(hn::LoadU(tag, cells.inverse_backward_energy + at), inverse_forgetting);
            const auto alpha = hn::LoadU(tag, cells.alpha + at);
            hn::StoreU(hn::MulAdd(taken.add_power_to(P::splat(0)), weight, alpha), tag,
                       cells.alpha + at + cells.width);
            taken.minus_product(P::load(cells.backward_reflection, at), f).store(b, i);
            f.minus_product(P::load(cells.forward_reflection, at), taken)
                .store(cells.forward, at + cells.width);
        }
    }
}

template <class T>
void update_cells(const fast_cells<T>& given)
{
    using P = pack<T>;
    const typename P::tag tag;
    const fast_cells<T> cells = given;
    const auto one = P::splat(1);
    const auto forgetting = P::splat(cells.forgetting);
    const auto floor = P::splat(cells.floor);
    const auto ceiling = P::splat(1e37F);

    // One half of a cell: `target` is predicted from `source`. The floor's share leaks.
    const auto adapt = [&](P source, P target, auto conversion, float* energies,
                           split<T> reflections, std::size_t at) HWY_ATTR {
        const auto kept = hn::MulAdd(hn::LoadU(tag, energies + at), forgetting, floor);
        const auto power = source.add_power_to(P::splat(0));
        const auto energy = hn::Min(hn::MulAdd(power, conversion, kept), ceiling);
        hn::StoreU(energy, tag, energies + at);
        const auto inverse = hn::Div(one, energy);
        const P reflection = P::load(reflections, at);
        const P error = target.minus_product(reflection, source);
        reflection.scaled(hn::NegMulAdd(floor, inverse, one))
            .plus_conj_product(source.scaled(hn::Mul(conversion, inverse)), error)
            .store(reflections, at);
        return inverse;
    };

    for (std::size_t at = 0; at < cells.stages * cells.width; at += P::lanes) {
        const P f = P::load(cells.forward, at);
        const P b = P::load(cells.backward, at);
        const auto conversion = hn::Div(one, hn::Max(hn::LoadU(tag, cells.alpha + at), one));
        const auto inverse =
            adapt(b, f, conversion, cells.backward_energy, cells.forward_reflection, at);
        hn::StoreU(inverse, tag, cells.inverse_backward_energy + at);
        b.scaled(hn::Mul(hn::Mul(conversion, hn::LoadU(tag, cells.is_desired + at)), inverse))
            .store(cells.desired_gain, at);
        adapt(f, b, conversion, cells.forward_energy, cells.backward_reflection, at);
    }
}

template <class T>
void add_desired(const fast_cells<T>& cells, float re, float im)
{
    using P = pack<T>;
    const P desired{P::splat(re), P::splat(im)};
    const split<T> reflections = cells.forward_reflection;
    const split<T> gains = cells.desired_gain;
    const std::size_t end = cells.stages * cells.width;
    for (std::size_t at = 0; at < end; at += P::lanes) {
        P::load(reflections, at)
            .plus_conj_product(P::load(gains, at), desired)
            .store(reflections, at);
    }
}

template <class T, std::size_t Width = 4>
typename fast_cells<T>::passes passes_for(std::size_t width)
{
    if constexpr (Width > pack<T>::lanes) {
        return {propagate_in_memory<T>, update_cells<T>, add_desired<T>};
    } else {
        if (width == Width) {
            return {propagate_in_registers<T, Width>, update_cells<T>, add_desired<T>};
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

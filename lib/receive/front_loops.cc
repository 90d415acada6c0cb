// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/front_loops.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receive/front_loops.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{
namespace
{

using row = front_loops::row;
using P = pack<std::complex<float>, front_loops::width>;

HWY_INLINE P product(P a, P b) { return P::zero().plus_product(a, b); }

HWY_INLINE void store_sums(P first, P second, row out, std::size_t i)
{
    const auto sums = sums_of(P::tag(), first.re, second.re, first.im, second.im);
    std::copy_n(&sums[0], 2, out.re + i);
    std::copy_n(&sums[2], 2, out.im + i);
}

// A length that is known here, and not 0, lets the compiler unroll the sum.
template <std::size_t known_length>
void resample_with(row in, const polyphase_taps& filter, double start, double step, row out,
                   std::size_t n)
{
    // Times have 32 fractional bits.
    constexpr double one = 4294967296.0;
    auto time = static_cast<std::uint64_t>(start * one);
    const auto stride = static_cast<std::uint64_t>(step * one);
    const std::size_t length = known_length > 0 ? known_length : filter.length;
    const std::size_t phases = filter.phases;
    const float* table = filter.taps;
    const auto taps_at = [=](std::uint64_t t) {
        return table + (((t & 0xffffffff) * phases + 0x80000000) >> 32) * length;
    };
    for (std::size_t i = 0; i < n; i += 2, time += 2 * stride) {
        const std::uint64_t next = i + 1 < n ? time + stride : time;
        const float* taps[] = {taps_at(time), taps_at(next)};
        const row from[] = {in + (time >> 32), in + (next >> 32)};
        P first = P::zero();
        P second = P::zero();
        for (std::size_t j = 0; j < length; j += P::lanes) {
            first = P::load(from[0], j).scaled_plus(hn::LoadU(P::tag(), taps[0] + j), first);
            second = P::load(from[1], j).scaled_plus(hn::LoadU(P::tag(), taps[1] + j), second);
        }
        store_sums(first, second, out, i);
    }
}

void resample(row in, const polyphase_taps& filter, double start, double step, row out,
              std::size_t n)
{
    const auto loop = filter.length == 16   ? resample_with<16>
                      : filter.length == 24 ? resample_with<24>
                      : filter.length == 32 ? resample_with<32>
                                            : resample_with<0>;
    loop(in, filter, start, step, out, n);
}

// Most calls are short, so the sines that set them up are much of their cost.
HWY_INLINE std::complex<float> phasor_of(double angle)
{
    if (std::abs(angle) < 0.03) {
        const double square = angle * angle;
        return std::complex<float>(std::complex(1 - square / 2, angle * (1 - square * (1.0 / 6))));
    }
    const double turns = std::rint(angle * (0.5 / M_PI));
    return std::polar(1.0F, static_cast<float>(angle - 2 * M_PI * turns));
}

void spin(row in, const phase_curve& curve, float gain, row out, std::size_t n)
{
    constexpr double lanes = P::lanes;
    std::complex<float> phasors[P::lanes];
    std::complex<float> steps[P::lanes];
    auto phasor = gain * phasor_of(curve.phase);
    auto turn = phasor_of(curve.frequency + curve.sweep / 2);
    auto step = phasor_of(lanes * (curve.frequency + lanes * curve.sweep / 2));
    const auto bend = phasor_of(curve.sweep);
    const auto step_bend = phasor_of(lanes * curve.sweep);
    for (std::size_t lane = 0; lane < P::lanes; ++lane) {
        phasors[lane] = phasor;
        steps[lane] = step;
        phasor = times(phasor, turn);
        turn = times(turn, bend);
        step = times(step, step_bend);
    }
    P now = P::load_interleaved(phasors);
    P stride = P::load_interleaved(steps);
    const P stride_bend = P::all(phasor_of(lanes * lanes * curve.sweep));
    std::size_t i = 0;
    if (curve.sweep == 0) { // two phasors in turn halve the chain of products
        const P twice = product(stride, stride);
        for (P later = product(now, stride); i + P::lanes < n; i += 2 * P::lanes) {
            product(P::load(in, i), now).store(out, i);
            product(P::load(in, i + P::lanes), later).store(out, i + P::lanes);
            now = product(now, twice);
            later = product(later, twice);
        }
    }
    for (; i < n; i += P::lanes) {
        product(P::load(in, i), now).store(out, i);
        now = product(now, stride);
        stride = product(stride, stride_bend);
    }
}

void block_sums(row in, row weights, std::size_t block, row out, std::size_t blocks)
{
    for (std::size_t b = 0; b < blocks; b += 2) {
        const std::size_t next = std::min(b + 1, blocks - 1);
        P first = P::zero();
        P second = P::zero();
        for (std::size_t i = 0; i < block; i += P::lanes) {
            const P weight = P::load(weights, i);
            first = first.plus_product(P::load(in, b * block + i), weight);
            second = second.plus_product(P::load(in, next * block + i), weight);
        }
        store_sums(first, second, out, b);
    }
}

void strip_modulation(row x, int squarings, bool favours_corners, std::size_t n)
{
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P value = P::load(x, i);
        const auto power = value.add_power_to(P::splat(1e-20F));
        P turned = product(value, value).scaled(hn::Div(P::splat(1), power));
        for (int done = 1; done < squarings; ++done) {
            turned = product(turned, turned);
        }
        turned.scaled(favours_corners ? hn::Mul(power, power) : power).store(x, i);
    }
}

// The binomial 1 6 15 20 15 6 1, shifted up and down by half the symbol rate. Its even taps give a,
// its odd ones b, and the edges are a - jb and a + jb. A sidelobe would let one edge's filter see
// the other's signal, and their product would show a clock that is not there.
void band_edges(row on, row between, row upper, row lower, std::size_t n)
{
    const row on_before{on.re - 1, on.im - 1};
    const row early{between.re - 2, between.im - 2};
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P sides = P::load(on_before, i).plus(P::load(on_before, i + 2));
        const P a = P::load(on, i).scaled_plus(P::splat(20), sides.scaled(P::splat(-6)));
        const P near = P::load(early, i + 2).minus(P::load(early, i + 1));
        const P b = near.scaled_plus(P::splat(15), P::load(early, i).minus(P::load(early, i + 3)));
        P(hn::Add(a.re, b.im), hn::Sub(a.im, b.re)).store(upper, i);
        P(hn::Sub(a.re, b.im), hn::Add(a.im, b.re)).store(lower, i);
    }
}

// An edge alternates in sign, so this is the lowpass 1 2 1 for it.
void narrow_edge(row edge, std::size_t n)
{
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P sides = P::load(edge, i).plus(P::load(edge, i + 2)).scaled(P::splat(-0.25F));
        P::load(edge, i + 1).scaled_plus(P::splat(0.5F), sides).store(edge, i);
    }
}

void edge_products(row upper, row lower, std::size_t n)
{
    const auto with_conj = [](P a, P b) { return P::zero().plus_conj_product(b, a); };
    for (std::size_t i = 0; i < n; i += P::lanes) {
        const P high = P::load(upper, i);
        const P low = P::load(lower, i);
        const P early = with_conj(high, P::load(lower, i + 1));
        with_conj(P::load(upper, i + 1), low).minus(early).store(lower, i);
        with_conj(high, low).store(upper, i);
    }
}

} // namespace

front_loops front_loop_table()
{
    return {resample, spin, block_sums, strip_modulation, band_edges, narrow_edge, edge_products};
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(front_loop_table);

front_loops current_front_loops() { return ORTHO_DISPATCH(front_loop_table)(); }

} // namespace simd

front_loops front_loops::get() { return simd::current_front_loops(); }

} // namespace gr::ortho
#endif

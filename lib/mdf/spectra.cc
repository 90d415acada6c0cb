// SPDX-License-Identifier: GPL-3.0-or-later
#include "mdf/spectra.h"

#include "simd/dispatch.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "mdf/spectra.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

template <class B>
void filter_partitions(split<B> out, const split<B>* weights, const split<B>* inputs,
                       std::size_t count, std::size_t bins)
{
    using P = pack<B>;
    out.clear(bins);
    for (std::size_t p = 0; p < count; ++p) {
        const split<B> w = weights[p];
        const split<B> x = inputs[p];
        for (std::size_t i = 0; i < bins; i += P::lanes) {
            P::load(out, i).plus_product(P::load(w, i), P::load(x, i)).store(out, i);
        }
    }
}

template <class B>
void correlate_partitions(const split<B>* weights, float keep, const split<B>* inputs,
                          split<B> gain, std::size_t count, std::size_t bins)
{
    using P = pack<B>;
    for (std::size_t p = 0; p < count; ++p) {
        const split<B> w = weights[p];
        const split<B> x = inputs[p];
        for (std::size_t i = 0; i < bins; i += P::lanes) {
            const P change = P::conj_product(P::load(x, i), P::load(gain, i));
            P::load(w, i).scaled_plus(P::splat(keep), change).store(w, i);
        }
    }
}

using bins_pack = pack<std::complex<float>>;

void filter_both(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        P main = P::zero();
        P shadow = P::zero();
        auto uncertainty = P::splat(0);
        auto input_power = P::splat(0);
        for (std::size_t p = 0; p < f.count; ++p) {
            const P x = P::load(f.inputs[p], i);
            const auto power = x.add_power_to(P::splat(0));
            main = main.plus_product(P::load(f.main[p], i), x);
            shadow = shadow.plus_product(P::load(f.shadow[p], i), x);
            uncertainty = hn::MulAdd(hn::LoadU(tag, f.variances[p].re + i), power, uncertainty);
            input_power = hn::MulAdd(P::splat(f.shares[p]), power, input_power);
        }
        main.store(f.main_signal, i);
        shadow.store(f.shadow_signal, i);
        hn::StoreU(uncertainty, tag, f.uncertainty + i);
        hn::StoreU(input_power, tag, f.input_power + i);
    }
}

// The error fills half of its transform, so it shows half of the uncertainty. The constraint
// takes about half of each step back, which the factor on the main gain makes up for.
void adapt_both(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    const auto one = P::splat(1);
    const auto process_noise = P::splat(f.process_noise);
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        const P error = P::load(f.main_signal, i);
        const auto power = error.add_power_to(P::splat(0));
        const auto noise = hn::MulAdd(hn::Sub(hn::LoadU(tag, f.noise + i), power),
                                      P::splat(f.noise_memory), power);
        hn::StoreU(noise, tag, f.noise + i);
        const auto expected = hn::Add(hn::LoadU(tag, f.uncertainty + i), P::splat(1e-30F));
        const auto inverse = hn::Div(one, hn::MulAdd(noise, P::splat(2), expected));
        const P main_gain = error.scaled(hn::Mul(inverse, P::splat(1.8F)));
        const auto learning = hn::Mul(inverse, P::splat(0.75F));
        const auto spread = hn::Add(hn::LoadU(tag, f.input_power + i), P::splat(f.shadow_floor));
        const P shadow_gain = P::load(f.shadow_signal, i).scaled(hn::Div(one, spread));
        for (std::size_t p = 0; p < f.count; ++p) {
            const P x = P::load(f.inputs[p], i);
            const auto variance = hn::LoadU(tag, f.variances[p].re + i);
            const P w = P::load(f.main[p], i).plus_conj_product(x.scaled(variance), main_gain);
            w.store(f.main[p], i);
            const auto learned = hn::Mul(hn::Mul(x.add_power_to(P::splat(0)), variance), learning);
            hn::StoreU(hn::MulAdd(w.add_power_to(P::splat(0)), process_noise,
                                  hn::NegMulAdd(learned, variance, variance)),
                       tag, f.variances[p].re + i);
            P::load(f.shadow[p], i)
                .plus_conj_product(x.scaled(P::splat(f.shares[p])), shadow_gain)
                .store(f.shadow[p], i);
        }
    }
}

auto spectrum_tables()
{
    using C = std::complex<float>;
    return std::make_tuple(
        spectrum_loops<float>{filter_partitions<float>, correlate_partitions<float>},
        spectrum_loops<C>{filter_partitions<C>, correlate_partitions<C>},
        filter_pair::loops{filter_both, adapt_both});
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(spectrum_tables);
auto current_spectrum_tables() { return ORTHO_DISPATCH(spectrum_tables)(); }

} // namespace simd

template <class B>
spectrum_loops<B> spectrum_loops<B>::get()
{
    return std::get<spectrum_loops>(simd::current_spectrum_tables());
}

filter_pair::loops filter_pair::get() { return std::get<loops>(simd::current_spectrum_tables()); }

template struct spectrum_loops<float>;
template struct spectrum_loops<std::complex<float>>;

} // namespace gr::ortho
#endif

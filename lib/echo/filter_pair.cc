// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/filter_pair.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "echo/filter_pair.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

using bins_pack = pack<std::complex<float>>;

// In each bin, with sums over the partitions p:
//
//     main estimate    sum W_p X_p      its variance  U = sum P_p |X_p|^2
//     shadow estimate  sum V_p X_p      input power   R = sum g_p |X_p|^2
void filter_both(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        P main = P::zero();
        P shadow = P::zero();
        auto estimate_variance = P::splat(0);
        auto input_power = P::splat(0);
        for (std::size_t p = 0; p < f.count; ++p) {
            const P x = P::load(f.inputs[p], i);
            const auto power = x.add_power_to(P::splat(0));
            main = main.plus_product(P::load(f.main[p], i), x);
            shadow = shadow.plus_product(P::load(f.shadow[p], i), x);
            estimate_variance =
                hn::MulAdd(hn::LoadU(tag, f.variances[p].re + i), power, estimate_variance);
            input_power = hn::MulAdd(P::splat(f.step_shares[p]), power, input_power);
        }
        main.store(f.main_signal, i);
        shadow.store(f.shadow_signal, i);
        hn::StoreU(estimate_variance, tag, f.estimate_variance + i);
        hn::StoreU(input_power, tag, f.input_power + i);
    }
}

// A partitioned frequency-domain Kalman filter with a diagonal covariance, for a path that is a
// random walk; ortho.reference.echo has it in NumPy. With E the main error's spectrum:
//
//     N   = a N + (1 - a) |E|^2                          the measurement noise
//     K_p = P_p / (U + 2 N + epsilon)                    the gain
//     W_p = W_p + b K_p conj(X_p) E
//     P_p = (1 - c K_p |X_p|^2) P_p + q |W_p|^2
//
// The error fills half of its transform, so its expected power is U / 2 + N: hence the 2.
//
// With r = K_p |X_p|^2, a step of b leaves the variance (1 - b r + b^2 r / 2) P_p. That is least
// for b = 1, where c = 1/2: the textbook's filter. But the last term is gradient noise, half of
// which lies outside the partition's taps. If the constraint removes that half, the minimum moves
// to b = 2 and c = 1. Here the partitions are constrained only in turns, so b and c lie between
// the two cases. Their exact values were found by trial, not derived.
//
// The shadow, with F its error's spectrum, is V_p = V_p + g_p conj(X_p) F / (R + delta).
constexpr float weight_factor = 1.8F;    // b
constexpr float variance_factor = 0.55F; // c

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
        const auto noise_power = hn::MulAdd(hn::Sub(hn::LoadU(tag, f.noise_power + i), power),
                                            P::splat(f.noise_memory), power);
        hn::StoreU(noise_power, tag, f.noise_power + i);
        const auto predicted =
            hn::Add(hn::LoadU(tag, f.estimate_variance + i), P::splat(f.main_regularization));
        const auto inverse = hn::Div(one, hn::MulAdd(noise_power, P::splat(2), predicted));
        const P main_gain = error.scaled(hn::Mul(inverse, P::splat(weight_factor)));
        const auto variance_gain = hn::Mul(inverse, P::splat(variance_factor));
        const auto shadow_power =
            hn::Add(hn::LoadU(tag, f.input_power + i), P::splat(f.shadow_regularization));
        const P shadow_gain = P::load(f.shadow_signal, i).scaled(hn::Div(one, shadow_power));
        for (std::size_t p = 0; p < f.count; ++p) {
            const P x = P::load(f.inputs[p], i);
            const auto variance = hn::LoadU(tag, f.variances[p].re + i);
            const P w = P::load(f.main[p], i).plus_conj_product(x.scaled(variance), main_gain);
            w.store(f.main[p], i);
            const auto reduction =
                hn::Mul(hn::Mul(x.add_power_to(P::splat(0)), variance), variance_gain);
            hn::StoreU(hn::MulAdd(w.add_power_to(P::splat(0)), process_noise,
                                  hn::NegMulAdd(reduction, variance, variance)),
                       tag, f.variances[p].re + i);
            P::load(f.shadow[p], i)
                .plus_conj_product(x.scaled(P::splat(f.step_shares[p])), shadow_gain)
                .store(f.shadow[p], i);
        }
    }
}

filter_pair::loops filter_pair_table() { return {filter_both, adapt_both}; }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(filter_pair_table);
auto current_filter_pair_table() { return ORTHO_DISPATCH(filter_pair_table)(); }

} // namespace simd

filter_pair::loops filter_pair::get() { return simd::current_filter_pair_table(); }

} // namespace gr::ortho
#endif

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
struct estimates {
    using P = bins_pack;
    P main;
    P shadow;
    P::vec variance;
    P::vec input_power;

    HWY_INLINE estimates()
        : main(P::zero()), shadow(P::zero()), variance(P::splat(0)), input_power(P::splat(0))
    {
    }

    HWY_INLINE void add(const filter_pair& f, std::size_t p, std::size_t i)
    {
        const P x = P::load(f.inputs[p], i);
        const auto power = x.add_power_to(P::splat(0));
        main = main.plus_product(P::load(f.main[p], i), x);
        shadow = shadow.plus_product(P::load(f.shadow[p], i), x);
        variance = hn::MulAdd(hn::LoadU(P::tag(), f.variances[p].re + i), power, variance);
        input_power = hn::MulAdd(P::splat(f.step_shares[p]), power, input_power);
    }

    HWY_INLINE void store(const filter_pair& f, std::size_t i) const
    {
        main.store(f.main_signal, i);
        shadow.store(f.shadow_signal, i);
        hn::StoreU(variance, P::tag(), f.estimate_variance + i);
        hn::StoreU(input_power, P::tag(), f.input_power + i);
    }
};

// Two vectors at a time, as one would wait for its own sums. Each row has a vector to spare.
void filter_both(const filter_pair& given)
{
    const filter_pair f = given;
    for (std::size_t i = 0; i < f.bins; i += 2 * bins_pack::lanes) {
        estimates lower;
        estimates upper;
        for (std::size_t p = 0; p < f.count; ++p) {
            lower.add(f, p, i);
            upper.add(f, p, i + bins_pack::lanes);
        }
        lower.store(f, i);
        upper.store(f, i + bins_pack::lanes);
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

/// What all the partitions share, in one vector of bins.
struct steps {
    bins_pack main;          // b E / (U + 2 N + epsilon)
    bins_pack shadow;        // F / (R + delta)
    bins_pack::vec variance; // c / (U + 2 N + epsilon)

    HWY_INLINE steps(const filter_pair& f, std::size_t i)
    {
        using P = bins_pack;
        const P::tag tag;
        const auto one = P::splat(1);
        const P error = P::load(f.main_signal, i);
        const auto power = error.add_power_to(P::splat(0));
        const auto noise_power = hn::MulAdd(hn::Sub(hn::LoadU(tag, f.noise_power + i), power),
                                            P::splat(f.noise_memory), power);
        hn::StoreU(noise_power, tag, f.noise_power + i);
        const auto predicted =
            hn::Add(hn::LoadU(tag, f.estimate_variance + i), P::splat(f.main_regularization));
        const auto inverse = hn::Div(one, hn::MulAdd(noise_power, P::splat(2), predicted));
        main = error.scaled(hn::Mul(inverse, P::splat(weight_factor)));
        variance = hn::Mul(inverse, P::splat(variance_factor));
        const auto shadow_power =
            hn::Add(hn::LoadU(tag, f.input_power + i), P::splat(f.shadow_regularization));
        shadow = P::load(f.shadow_signal, i).scaled(hn::Div(one, shadow_power));
    }
};

void adapt_both(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    const auto process_noise = P::splat(f.process_noise);
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        const steps step(f, i);
        for (std::size_t p = 0; p < f.count; ++p) {
            const P x = P::load(f.inputs[p], i);
            const auto variance = hn::LoadU(tag, f.variances[p].re + i);
            const P w = P::load(f.main[p], i).plus_conj_product(x.scaled(variance), step.main);
            w.store(f.main[p], i);
            const auto reduction =
                hn::Mul(hn::Mul(x.add_power_to(P::splat(0)), variance), step.variance);
            hn::StoreU(hn::MulAdd(w.add_power_to(P::splat(0)), process_noise,
                                  hn::NegMulAdd(reduction, variance, variance)),
                       tag, f.variances[p].re + i);
            P::load(f.shadow[p], i)
                .plus_conj_product(x.scaled(P::splat(f.step_shares[p])), step.shadow)
                .store(f.shadow[p], i);
        }
    }
}

// With several references, W_p and X_p are vectors and P_p is a Hermitian matrix. The filter then
// knows which mix of the loudspeakers it has heard, and learns a new mix without losing that one:
//
//     G_p = conj(P_p) X_p                      U = sum G_p^H X_p
//     W_p = W_p + b conj(G_p) E / (U + 2 N + epsilon)
//     P_p = P_p - c conj(G_p) G_p^T / (U + 2 N + epsilon) + q diag |W_p|^2
//
// R is the number of references, or 0 for any number.
template <std::size_t R>
void filter_coupled(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    const std::size_t references = R > 0 ? R : f.references;
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        P main = P::zero();
        P shadow = P::zero();
        P estimate_variance = P::zero();
        auto input_power = P::splat(0);
        const filter_pair::spectrum* covariances = f.covariances;
        for (std::size_t first = 0; first < f.count; first += references) {
            P inputs[filter_pair::most_references];     // NOLINT(*-avoid-c-arrays): std::array
            P directions[filter_pair::most_references]; // NOLINT(*-avoid-c-arrays): has no target
            for (std::size_t r = 0; r < references; ++r) {
                const std::size_t row = first + r;
                const P x = inputs[r] = P::load(f.inputs[row], i);
                main = main.plus_product(P::load(f.main[row], i), x);
                shadow = shadow.plus_product(P::load(f.shadow[row], i), x);
                input_power = hn::MulAdd(P::splat(f.step_shares[row]), x.add_power_to(P::splat(0)),
                                         input_power);
                P direction = x.scaled(hn::LoadU(tag, f.variances[row].re + i));
                for (std::size_t s = 0; s < r; ++s) {
                    const P covariance = P::load(*covariances++, i);
                    direction = direction.plus_conj_product(covariance, inputs[s]);
                    directions[s] = directions[s].plus_product(covariance, x);
                }
                directions[r] = direction;
            }
            for (std::size_t r = 0; r < references; ++r) {
                directions[r].store(f.directions[first + r], i);
                estimate_variance = estimate_variance.plus_partwise(directions[r], inputs[r]);
            }
        }
        main.store(f.main_signal, i);
        shadow.store(f.shadow_signal, i);
        hn::StoreU(hn::Abs(hn::Add(estimate_variance.re, estimate_variance.im)), tag,
                   f.estimate_variance + i);
        hn::StoreU(input_power, tag, f.input_power + i);
    }
}

// Identical references make P_p nearly singular. A few roundings' worth off its covariances keeps
// it positive.
constexpr float covariance_memory = 1 - 5e-7F;

template <std::size_t R>
void adapt_coupled(const filter_pair& given)
{
    using P = bins_pack;
    const P::tag tag;
    const filter_pair f = given;
    const std::size_t references = R > 0 ? R : f.references;
    const auto process_noise = P::splat(f.process_noise);
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        const steps step(f, i);
        const filter_pair::spectrum* covariances = f.covariances;
        for (std::size_t first = 0; first < f.count; first += references) {
            P directions[filter_pair::most_references]; // NOLINT(*-avoid-c-arrays)
            for (std::size_t r = 0; r < references; ++r) {
                const std::size_t row = first + r;
                const P direction = directions[r] = P::load(f.directions[row], i);
                const P w = P::load(f.main[row], i).plus_conj_product(direction, step.main);
                w.store(f.main[row], i);
                const P reduction = direction.scaled(hn::Neg(step.variance));
                const auto variance =
                    hn::MulAdd(reduction.im, direction.im,
                               hn::MulAdd(reduction.re, direction.re,
                                          hn::LoadU(tag, f.variances[row].re + i)));
                hn::StoreU(
                    hn::MulAdd(w.add_power_to(P::splat(0)), process_noise, hn::Abs(variance)), tag,
                    f.variances[row].re + i);
                for (std::size_t s = 0; s < r; ++s, ++covariances) {
                    P::load(*covariances, i)
                        .scaled(P::splat(covariance_memory))
                        .plus_conj_product(reduction, directions[s])
                        .store(*covariances, i);
                }
                const P x = P::load(f.inputs[row], i).scaled(P::splat(f.step_shares[row]));
                P::load(f.shadow[row], i).plus_conj_product(x, step.shadow).store(f.shadow[row], i);
            }
        }
    }
}

// An echo that is late by t has the spectrum Y (1 - j w t), so the error is t times the slope
// -j w Y. These are the sums that fit t by weighted least squares.
timing_error fit_timing(const filter_pair& f, filter_pair::spectrum estimate,
                        const float* frequencies)
{
    using P = bins_pack;
    const P::tag tag;
    auto weighted_delay = P::splat(0);
    auto information = P::splat(0);
    for (std::size_t i = 0; i < f.bins; i += P::lanes) {
        const P y = P::load(estimate, i).scaled(hn::LoadU(tag, frequencies + i));
        const auto expected =
            hn::MulAdd(hn::LoadU(tag, f.estimate_variance + i), P::splat(0.5F),
                       hn::Add(hn::LoadU(tag, f.noise_power + i), P::splat(1e-30F)));
        const auto weight = hn::Div(P::splat(1), expected);
        weighted_delay =
            hn::MulAdd(P::conj_product(P::load(f.main_signal, i), y).im, weight, weighted_delay);
        information = hn::MulAdd(y.add_power_to(P::splat(0)), weight, information);
    }
    return {P::sum(weighted_delay), P::sum(information) / 2};
}

filter_pair::loops filter_pair_table(std::size_t references)
{
    if (references == 1) {
        return {filter_both, adapt_both, fit_timing};
    }
    if (references == 2) {
        return {filter_coupled<2>, adapt_coupled<2>, fit_timing};
    }
    return {filter_coupled<0>, adapt_coupled<0>, fit_timing};
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(filter_pair_table);
auto current_filter_pair_table(std::size_t references)
{
    return ORTHO_DISPATCH(filter_pair_table)(references);
}

} // namespace simd

filter_pair::loops filter_pair::get(std::size_t references)
{
    return simd::current_filter_pair_table(references);
}

} // namespace gr::ortho
#endif

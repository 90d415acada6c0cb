// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/burst_scan.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "receive/burst_scan.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{
namespace bursts
{

using P = pack<burst_scan::sample>;
constexpr std::size_t most_pairs = 32;
constexpr std::size_t most_offsets = 12;

/// The samples times the conjugate probe, folded about its middle. The even part meets only the
/// cosine of an offset and the odd part only its sine, so an offset and its negative together
/// take a quarter of the products.
struct folded {
    P even[most_pairs];
    P odd[most_pairs];

    HWY_INLINE folded() {} // written out, as for a pack
};

/// Returns the samples' energy.
HWY_INLINE P::vec fold(const burst_scan::job& job, split<burst_scan::sample> x, folded& out)
{
    const std::size_t last = job.probe.size() - 1;
    P::vec early_energy = P::splat(0);
    P::vec late_energy = P::splat(0);
    for (std::size_t k = 0; 2 * k <= last; ++k) {
        const P early = P::load(x, k * job.sps);
        const P late = 2 * k < last ? P::load(x, (last - k) * job.sps) : P::zero();
        early_energy = early.add_power_to(early_energy);
        late_energy = late.add_power_to(late_energy);
        const P a = P::conj_product(P::all(job.probe[k]), early);
        const P b = P::conj_product(P::all(job.probe[last - k]), late);
        out.even[k] = a.plus(b);
        out.odd[k] = a.minus(b);
    }
    return hn::Add(early_energy, late_energy);
}

struct both_signs {
    P cosine;
    P sine;

    HWY_INLINE both_signs() : cosine(P::zero()), sine(P::zero()) {}
    HWY_INLINE void add(P even, P odd, burst_scan::sample turn)
    {
        cosine = even.scaled_plus(P::splat(turn.real()), cosine);
        sine = odd.scaled_plus(P::splat(turn.imag()), sine);
    }
    /// Adds the weighted powers at the offset and at its negative.
    HWY_INLINE void add_powers(P::vec weight, P::vec* powers) const
    {
        const P turned(hn::Neg(sine.im), sine.re);
        powers[0] = hn::MulAdd(cosine.plus(turned).add_power_to(P::splat(0)), weight, powers[0]);
        powers[1] = hn::MulAdd(cosine.minus(turned).add_power_to(P::splat(0)), weight, powers[1]);
    }
};

void scan(const burst_scan::job& job)
{
    // Of a whitened row, whose whole energy is 1. Below it, rounding is all that is left.
    constexpr float least_energy = 1e-12F;
    const std::size_t pairs = (job.probe.size() + 1) / 2;
    const std::size_t offsets = job.turns.size() / pairs;
    const P::vec per_symbol = P::splat(1 / static_cast<float>(job.probe.size()));
    folded parts;
    P::vec powers[2 * most_offsets];
    for (std::size_t at = 0; at < burst_scan::hop; at += P::lanes) {
        for (P::vec& power : powers) {
            power = P::splat(0);
        }
        for (std::size_t m = 0; m < job.antennas; ++m) {
            const P::vec energy = fold(job, job.whitened[m] + at, parts);
            const P::vec weight = hn::Div(per_symbol, hn::Add(energy, P::splat(least_energy)));
            for (std::size_t offset = 0; offset < offsets; offset += 2) {
                const burst_scan::sample* turns = &job.turns[offset * pairs];
                both_signs lower;
                both_signs upper;
                for (std::size_t k = 0; k < pairs; ++k) {
                    const P even(P::in_register(parts.even[k].re),
                                 P::in_register(parts.even[k].im));
                    const P odd(P::in_register(parts.odd[k].re), P::in_register(parts.odd[k].im));
                    lower.add(even, odd, turns[k]);
                    upper.add(even, odd, turns[pairs + k]);
                }
                lower.add_powers(weight, powers + 2 * offset);
                upper.add_powers(weight, powers + 2 * offset + 2);
            }
        }
        P::vec best = powers[0];
        P::vec bin = P::splat(0);
        for (int i = 2; i < static_cast<int>(2 * offsets); ++i) {
            const int signed_bin = i % 2 == 0 ? i / 2 : -(i / 2);
            bin = hn::IfThenElse(hn::Gt(powers[i], best), P::splat(static_cast<float>(signed_bin)),
                                 bin);
            best = hn::Max(best, powers[i]);
        }
        hn::StoreU(best, P::tag(), job.shares + at);
        hn::StoreU(bin, P::tag(), job.bins + at);
    }
}

} // namespace bursts

auto burst_scan_loop() { return &bursts::scan; }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(burst_scan_loop);
auto current_burst_scan_loop() { return ORTHO_DISPATCH(burst_scan_loop)(); }

} // namespace simd

// Offsets half a bin apart lose at most 0.9 dB between them.
burst_scan::burst_scan(const burst_probe& probe, std::size_t antennas, std::size_t sps)
    : d_loop(simd::current_burst_scan_loop()), d_sps(sps),
      d_reach((probe.length() - 1) * sps + hop),
      d_spacing(M_PI / static_cast<double>(probe.length())), d_whitener(antennas, d_reach)
{
    for (long k = 0; k < probe.length(); ++k) {
        d_probe.emplace_back(probe[k]);
    }
    const std::size_t offsets =
        simd::round_up(std::lround(burst_probe::widest_offset / d_spacing) + 1, 2);
    for (std::size_t offset = 0; offset < offsets; ++offset) {
        for (long k = 0; 2 * k < probe.length(); ++k) {
            const double from_middle = static_cast<double>(probe.length() - 1 - 2 * k) / 2;
            d_turns.emplace_back(
                std::polar(1.0, d_spacing * static_cast<double>(offset) * from_middle));
        }
    }
}

void burst_scan::run(const simd::planes<sample>& samples, std::size_t first)
{
    // Well above the rounding of single precision, which identical inputs would bring up.
    constexpr double loading = 1e-8;
    for (std::size_t m = 0; m < d_whitener.size(); ++m) {
        d_whitener[m].copy_from(samples[m] + first, d_reach);
    }
    d_whitener.load(loading);
    d_whitener.whiten();
    d_loop({d_whitener.rows(), d_whitener.size(), d_sps, d_probe, d_turns, d_shares.data(),
            d_bins.data()});
}

} // namespace gr::ortho
#endif

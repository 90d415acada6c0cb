// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/paired_samples.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/paired_samples.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

using bin = paired_samples::bin;
using bins_pack = pack<bin>;

HWY_INLINE bins_pack mirrored(bins_pack value)
{
    const bins_pack::tag tag;
    return {hn::Reverse(tag, value.re), hn::Neg(hn::Reverse(tag, value.im))};
}

void unpair_bins(const bin* z, split<bin> a, split<bin> x, std::size_t half)
{
    using P = bins_pack;
    for (std::size_t k = 0; k < half; k += P::lanes) {
        const P other = mirrored(P::load_interleaved(z + (half + 1 - P::lanes - k)));
        other.plus_product(P::load(a, k), P::load_interleaved(z + k).minus(other)).store(x, k);
    }
    x.set(0, z[0].real() + z[0].imag());
    x.set(half, z[0].real() - z[0].imag());
}

void pair_bins(split<bin> x, split<bin> a, bin* z, std::size_t half)
{
    using P = bins_pack;
    for (std::size_t k = 0; k < half; k += P::lanes) {
        const P other = mirrored(P::load(x, half + 1 - P::lanes - k));
        const P value = other.plus_conj_product(P::load(a, k), P::load(x, k).minus(other));
        value.plus(value).store_interleaved(z + k);
    }
    z[0] = {x.re[0] + x.re[half], x.re[0] - x.re[half]};
}

paired_samples pairing_loops() { return {unpair_bins, pair_bins}; }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(pairing_loops);
auto current_pairing_loops() { return ORTHO_DISPATCH(pairing_loops)(); }

} // namespace simd

paired_samples paired_samples::get() { return simd::current_pairing_loops(); }

} // namespace gr::ortho
#endif

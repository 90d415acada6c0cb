// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/subband_loops.h"

#include "simd/dispatch.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "beamform/subband_loops.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{
namespace subband
{

using wide = pack<std::complex<double>>;
using narrow_tag = hn::Rebind<float, wide::tag>;

void widen(split<std::complex<float>> in, wide_bins out, std::size_t bins)
{
    for (std::size_t k = 0; k < bins; k += wide::lanes) {
        wide(hn::PromoteTo(wide::tag(), hn::LoadU(narrow_tag(), in.re + k)),
             hn::PromoteTo(wide::tag(), hn::LoadU(narrow_tag(), in.im + k)))
            .store(out, k);
    }
}

void beam(const subband_frame& x, const wide_bins* w, split<std::complex<float>> y, double* power)
{
    for (std::size_t k = 0; k < x.bins; k += wide::lanes) {
        wide sum = wide::zero();
        for (std::size_t m = 0; m < x.sensors; ++m) {
            sum = sum.plus_conj_product(wide::load(w[m], k), wide::load(x.rows[m], k));
        }
        hn::StoreU(hn::DemoteTo(narrow_tag(), sum.re), narrow_tag(), y.re + k);
        hn::StoreU(hn::DemoteTo(narrow_tag(), sum.im), narrow_tag(), y.im + k);
        hn::StoreU(sum.add_power_to(wide::splat(0)), wide::tag(), power + k);
    }
}

void accumulate(const subband_frame& x, double keep, const double* gain, const wide_bins* r)
{
    const auto keeps = wide::splat(keep);
    const std::size_t bins = x.bins;
    for (std::size_t i = 0; i < x.sensors; ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            const wide_bins first = x.rows[i];
            const wide_bins second = x.rows[j];
            const wide_bins sum = r[triangle_index(i, j)];
            for (std::size_t k = 0; k < bins; k += wide::lanes) {
                const wide product =
                    wide::conj_product(wide::load(second, k), wide::load(first, k));
                const wide change = product.scaled(hn::LoadU(wide::tag(), gain + k));
                wide::load(sum, k).scaled_plus(keeps, change).store(sum, k);
            }
        }
    }
}

void phase_fit(const subband_frame& x, const wide_bins* a, double* fit, double* power)
{
    const auto share = wide::splat(1 / static_cast<double>(x.sensors));
    const auto tiny = wide::splat(1e-200); // a silent sensor then adds nothing
    for (std::size_t k = 0; k < x.bins; k += wide::lanes) {
        wide sum = wide::zero();
        auto total = wide::splat(0);
        for (std::size_t m = 0; m < x.sensors; ++m) {
            const wide sample = wide::load(x.rows[m], k);
            const auto own = sample.add_power_to(tiny);
            sum = sum.plus_conj_product(wide::load(a[m], k),
                                        sample.scaled(hn::Div(share, hn::Sqrt(own))));
            total = hn::MulAdd(own, share, total);
        }
        hn::StoreU(sum.add_power_to(wide::splat(0)), wide::tag(), fit + k);
        hn::StoreU(total, wide::tag(), power + k);
    }
}

template <class T>
void analyse(split<T> in, const float* window, T* out, std::size_t n)
{
    using P = pack<T>;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::load(in, i).scaled(P::load_once(window + i)).store_interleaved(out + i);
    }
}

template <class T>
void overlap_add(const T* in, const float* window, T* tail, T* out, std::size_t half)
{
    using P = pack<T>;
    for (std::size_t i = 0; i < half; i += P::lanes) {
        P::load_interleaved(in + i)
            .scaled_plus(P::load_once(window + i), P::load_interleaved(tail + i))
            .store_interleaved(out + i);
        P::load_interleaved(in + half + i)
            .scaled(P::load_once(window + half + i))
            .store_interleaved(tail + i);
    }
}

} // namespace subband

std::tuple<subband_loops, window_loops<float>, window_loops<std::complex<float>>> subband_tables()
{
    using complex = std::complex<float>;
    return {{subband::widen, subband::beam, subband::accumulate, subband::phase_fit},
            {subband::analyse<float>, subband::overlap_add<float>},
            {subband::analyse<complex>, subband::overlap_add<complex>}};
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(subband_tables);
auto current_subband_tables() { return ORTHO_DISPATCH(subband_tables)(); }

} // namespace simd

subband_loops subband_loops::get()
{
    return std::get<subband_loops>(simd::current_subband_tables());
}

template <class T>
window_loops<T> window_loops<T>::get()
{
    return std::get<window_loops>(simd::current_subband_tables());
}

template struct window_loops<float>;
template struct window_loops<std::complex<float>>;

} // namespace gr::ortho
#endif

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

auto spectrum_tables()
{
    using C = std::complex<float>;
    return std::make_tuple(
        spectrum_loops<float>{filter_partitions<float>, correlate_partitions<float>},
        spectrum_loops<C>{filter_partitions<C>, correlate_partitions<C>});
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

template struct spectrum_loops<float>;
template struct spectrum_loops<std::complex<float>>;

} // namespace gr::ortho
#endif

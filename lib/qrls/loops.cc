// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/loops.h"

#include "simd/dispatch.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "qrls/loops.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

/// Each lane takes the value of the one `By` below it, or 0.
template <int By, class Tag>
HWY_INLINE hn::Vec<Tag> moved_up(Tag tag, hn::Vec<Tag> v)
{
    const hn::RebindToSigned<Tag> indices;
    const auto sources = hn::Max(hn::Iota(indices, -By), hn::Zero(indices));
    const auto moved = hn::TableLookupLanes(v, hn::IndicesFromVec(tag, sources));
    return hn::IfThenElseZero(hn::Ge(hn::Iota(tag, 0), hn::Set(tag, By)), moved);
}

template <int By = 1, class Tag>
HWY_INLINE hn::Vec<Tag> running_sums(Tag tag, hn::Vec<Tag> v)
{
    if constexpr (By >= hn::MaxLanes(Tag())) {
        return v;
    } else {
        return running_sums<2 * By>(tag, hn::Add(v, moved_up<By>(tag, v)));
    }
}

/// Gives `total` plus the sum of q before each lane, over that sum with the lane itself. Adds all
/// of q to `total`, which is the same in every lane.
template <class Tag>
HWY_INLINE hn::Vec<Tag> shares_before(Tag tag, hn::Vec<Tag> q, hn::Vec<Tag>& total)
{
#if HWY_TARGET == HWY_AVX2
    // Shuffles across the halves are slow, so each half is summed by itself.
    auto sums = hn::Add(q, hn::ShiftLeftLanes<1>(tag, q));
    sums = hn::Add(sums, hn::ShiftLeftLanes<2>(tag, sums));
    const auto own_half = hn::Broadcast<3>(sums);
    const auto other_half = hn::SwapAdjacentBlocks(own_half);
    const auto base = hn::Add(total, hn::ConcatUpperLower(tag, other_half, hn::Zero(tag)));
    total = hn::Add(total, hn::Add(own_half, other_half));
    return hn::Div(hn::Add(base, hn::ShiftLeftLanes<1>(tag, sums)), hn::Add(base, sums));
#else
    const auto last_lane = hn::Set(hn::RebindToSigned<Tag>(), hn::MaxLanes(Tag()) - 1);
    const auto sums = running_sums(tag, q);
    const auto shares = hn::Div(hn::Add(total, moved_up<1>(tag, sums)), hn::Add(total, sums));
    total = hn::Add(total, hn::TableLookupLanes(sums, hn::IndicesFromVec(tag, last_lane)));
    return shares;
#endif
}

template <class T>
void learn_diagonally(const diagonal_qr<T>& given, const regression_batch<T>& batch)
{
    using P = pack<T>;
    const typename P::tag tag;
    const diagonal_qr<T> f = given;
    const auto gain_of_step = P::splat(batch.gain);
    for (std::size_t k = 0; k < batch.n; ++k) {
        const split<T> x = batch.regressors[k];
        const float inverse_level = 1 / batch.levels[k];
        const auto least = P::splat(std::min(f.least * inverse_level, 1e36F));
        const auto most = P::splat(std::min(f.most * inverse_level, f.ceiling));
        auto total = P::splat(1);
        P estimate = P::zero();
        for (std::size_t i = 0; i < f.size; i += P::lanes) {
            const P value = P::load(x, i);
            estimate = estimate.plus_product(value, P::load(f.theta, i));
            const auto held = hn::Min(hn::Max(hn::LoadU(tag, f.inverses + i), least), most);
            const auto gain = hn::Mul(held, hn::LoadU(tag, f.growth + i));
            hn::StoreU(gain, tag, f.gains + i);
            const auto q = hn::Mul(value.add_power_to(P::splat(0)), gain);
            hn::StoreU(hn::Mul(gain, shares_before(tag, q, total)), tag, f.inverses + i);
        }
        estimate = estimate.summed();
        batch.estimates[k] = estimate.first();
        const P wanted = P::all(batch.desired[k]);
        const P step = P{hn::Sub(wanted.re, estimate.re), hn::Sub(wanted.im, estimate.im)}.scaled(
            hn::Div(gain_of_step, total));
        for (std::size_t i = 0; i < f.size; i += P::lanes) {
            const P direction = P::load(x, i).scaled(hn::LoadU(tag, f.gains + i));
            P::load(f.theta, i).plus_conj_product(direction, step).store(f.theta, i);
        }
    }
}

template <class T>
void slide_bins(const sliding_bins<T>& bins, split<T> line, const split<T>* rows,
                std::size_t offset, std::size_t n)
{
    using C = pack<std::complex<float>>;
    const bool is_complex_dft = bins.is_complex_dft;
    const std::size_t size = bins.size;
    for (std::size_t i = 0; i < size; i += C::lanes) {
        const C twiddle = C::load(bins.twiddles, i);
        const C gain = C::load(bins.gains, i);
        const auto wrap = hn::LoadU(C::tag(), bins.wraps + i);
        const auto slid = [&](C g, const float* x) HWY_ATTR {
            return gain.scaled(hn::NegMulAdd(wrap, C::splat(x[size]), C::splat(x[0])))
                .plus_product(twiddle, g);
        };
        C re = C::load(bins.of_real_part, i);
        C im = C::load(bins.of_imaginary_part, i);
        for (std::size_t k = 0; k < n; ++k) {
            re = slid(re, line.re - k);
            pack<T> out{re.re, re.re};
            if constexpr (is_complex<T>) {
                im = slid(im, line.im - k);
                out = is_complex_dft ? C{hn::Sub(re.re, im.im), hn::Add(re.im, im.re)}
                                     : C{re.re, im.re};
            }
            out.store(rows[k], offset + i);
        }
        re.store(bins.of_real_part, i);
        im.store(bins.of_imaginary_part, i);
    }
}

auto qrls_tables()
{
    using C = std::complex<float>;
    return std::make_tuple(qrls_loops<float>{learn_diagonally<float>, slide_bins<float>},
                           qrls_loops<C>{learn_diagonally<C>, slide_bins<C>});
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(qrls_tables);
auto current_qrls_tables() { return ORTHO_DISPATCH(qrls_tables)(); }

} // namespace simd

template <class T>
qrls_loops<T> qrls_loops<T>::get()
{
    return std::get<qrls_loops>(simd::current_qrls_tables());
}

template struct qrls_loops<float>;
template struct qrls_loops<std::complex<float>>;

} // namespace gr::ortho
#endif

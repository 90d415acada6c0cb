// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/routing.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "lattice/routing.cc"
#include <hwy/foreach_target.h>

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

template <class Tag>
void route_vector(const std::int32_t* routes, std::size_t /*width*/, const std::int32_t* before,
                  std::int32_t late_re, std::int32_t late_im, std::int32_t* signals)
{
    const Tag tag;
    constexpr std::size_t width = hn::MaxLanes(Tag());
    for (std::size_t part = 0; part < 4; ++part) {
        const auto rows = hn::Load(tag, routes + part * width);
        const auto taken =
            hn::TableLookupLanes(hn::Load(tag, before + part % 2 * width),
                                 hn::IndicesFromVec(tag, hn::Max(rows, hn::Zero(tag))));
        const auto late = hn::Set(tag, part % 2 == 0 ? late_re : late_im);
        const auto other = hn::IfThenElseZero(hn::Eq(rows, hn::Set(tag, late_row)), late);
        hn::Store(hn::IfThenElse(hn::Lt(rows, hn::Zero(tag)), other, taken), tag,
                  signals + part * width);
    }
}

route_function<std::int32_t> word_router(std::size_t width)
{
    using narrow = hn::CappedTag<std::int32_t, 8>;
    using broad = hn::CappedTag<std::int32_t, 16>;
    if (width == hn::MaxLanes(narrow())) {
        return route_vector<narrow>;
    }
    return width == hn::MaxLanes(broad()) ? route_vector<broad> : route_words<std::int32_t>;
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(word_router);
auto current_word_router(std::size_t width) { return ORTHO_DISPATCH(word_router)(width); }

} // namespace simd

template <>
route_function<std::int32_t> router_for(std::size_t width)
{
    return simd::current_word_router(width);
}

} // namespace gr::ortho
#endif

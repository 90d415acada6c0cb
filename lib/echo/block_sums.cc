// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/block_sums.h"

#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "echo/block_sums.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

std::array<float, 4> four_dots(const block_sums::rows& a, const block_sums::rows& b, std::size_t n)
{
    using P = pack<float>;
    const P::tag tag;
    auto first = P::splat(0);
    auto second = first;
    auto third = first;
    auto fourth = first;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        first = hn::MulAdd(hn::LoadU(tag, a[0] + i), hn::LoadU(tag, b[0] + i), first);
        second = hn::MulAdd(hn::LoadU(tag, a[1] + i), hn::LoadU(tag, b[1] + i), second);
        third = hn::MulAdd(hn::LoadU(tag, a[2] + i), hn::LoadU(tag, b[2] + i), third);
        fourth = hn::MulAdd(hn::LoadU(tag, a[3] + i), hn::LoadU(tag, b[3] + i), fourth);
    }
    return sums_of(tag, first, second, third, fourth);
}

block_sums block_sums_table() { return {four_dots}; }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(block_sums_table);
auto current_block_sums_table() { return ORTHO_DISPATCH(block_sums_table)(); }

} // namespace simd

block_sums block_sums::get() { return simd::current_block_sums_table(); }

} // namespace gr::ortho
#endif

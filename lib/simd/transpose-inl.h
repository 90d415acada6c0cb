// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each target, hence Highway's toggling guard.
#if defined(ORTHO_SIMD_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ORTHO_SIMD_TRANSPOSE_INL_H
#undef ORTHO_SIMD_TRANSPOSE_INL_H
#else
#define ORTHO_SIMD_TRANSPOSE_INL_H
#endif

#include "simd/planes.h"

#include <hwy/highway.h>

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

/// out[i * stride + r] = rows[r][i] for the first Count of four rows, and 0 for the others.
template <std::size_t Count>
HWY_INLINE void transpose_four(std::array<const float*, 4> rows, std::size_t n, float* out,
                               std::size_t stride)
{
#if HWY_TARGET == HWY_SCALAR
    for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t r = 0; r < Count; ++r) {
            out[i * stride + r] = rows[r][i];
        }
    }
#else
    const hn::Full128<float> tag;
    for (std::size_t i = 0; i < n; i += 4, out += 4 * stride) {
        const auto a = hn::LoadU(tag, rows[0] + i);
        const auto b = Count > 1 ? hn::LoadU(tag, rows[1] + i) : hn::Zero(tag);
        const auto c = Count > 2 ? hn::LoadU(tag, rows[2] + i) : hn::Zero(tag);
        const auto d = Count > 3 ? hn::LoadU(tag, rows[3] + i) : hn::Zero(tag);
        const auto ac_early = hn::InterleaveLower(tag, a, c);
        const auto bd_early = hn::InterleaveLower(tag, b, d);
        const auto ac_late = hn::InterleaveUpper(tag, a, c);
        const auto bd_late = hn::InterleaveUpper(tag, b, d);
        hn::StoreU(hn::InterleaveLower(tag, ac_early, bd_early), tag, out);
        hn::StoreU(hn::InterleaveUpper(tag, ac_early, bd_early), tag, out + stride);
        hn::StoreU(hn::InterleaveLower(tag, ac_late, bd_late), tag, out + 2 * stride);
        hn::StoreU(hn::InterleaveUpper(tag, ac_late, bd_late), tag, out + 3 * stride);
    }
#endif
}

template <std::size_t Count, class T>
HWY_INLINE void transpose_group(const split<T>* rows, std::size_t n, split<T> out,
                                std::size_t stride)
{
    std::array<const float*, 4> re{};
    std::array<const float*, 4> im{};
    for (std::size_t r = 0; r < Count; ++r) {
        re[r] = rows[r].re;
        im[r] = rows[r].im;
    }
    transpose_four<Count>(re, n, out.re, stride);
    if constexpr (is_complex<T>) {
        transpose_four<Count>(im, n, out.im, stride);
    }
}

/// out[i * stride + r] = rows[r][i]. Both n and count may be rounded up to a multiple of
/// four; the rows that this adds are zeros.
template <class T>
void transpose(const split<T>* rows, std::size_t count, std::size_t n, split<T> out,
               std::size_t stride)
{
    std::size_t r = 0;
    for (; r + 4 <= count; r += 4) {
        transpose_group<4>(rows + r, n, out + r, stride);
    }
    if (count - r == 3) {
        transpose_group<3>(rows + r, n, out + r, stride);
    } else if (count - r == 2) {
        transpose_group<2>(rows + r, n, out + r, stride);
    } else if (count - r == 1) {
        transpose_group<1>(rows + r, n, out + r, stride);
    }
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each target, hence Highway's toggling guard.
#if defined(ORTHO_SIMD_PACK_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ORTHO_SIMD_PACK_INL_H
#undef ORTHO_SIMD_PACK_INL_H
#else
#define ORTHO_SIMD_PACK_INL_H
#endif

#include "simd/planes.h"

#include <hwy/highway.h>

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

/// One vector of real or complex T, so that each loop is written once for both.
/// For real T the compiler drops `im`.
template <class T, std::size_t MaxLanes = max_lanes>
struct pack {
    using tag = hn::CappedTag<real_t<T>, MaxLanes>;
    using vec = hn::Vec<tag>;
    static constexpr std::size_t lanes = hn::MaxLanes(tag());

    vec re;
    vec im;

    // Written out, because an implicit constructor would not be compiled for this target.
    HWY_INLINE pack() {}
    HWY_INLINE pack(vec real, vec imaginary) : re(real), im(imaginary) {}

    static HWY_INLINE vec splat(real_t<T> value) { return hn::Set(tag(), value); }
    static HWY_INLINE pack all(T value)
    {
        return {splat(std::real(value)), splat(std::imag(value))};
    }
    static HWY_INLINE pack zero() { return all(T{}); }

    /// Keeps the compiler from folding a load into the instructions that use it.
    static HWY_INLINE vec in_register(vec value)
    {
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
        asm("" : "+v"(value.raw));
#endif
        return value;
    }

    /// Each part of a complex product is used twice, and GCC would load it twice.
    static HWY_INLINE vec load_once(const real_t<T>* from)
    {
        return in_register(hn::LoadU(tag(), from));
    }

    static HWY_INLINE pack load(split<T> from, std::size_t i)
    {
        if constexpr (is_complex<T>) {
            return {load_once(from.re + i), load_once(from.im + i)};
        } else {
            return {hn::LoadU(tag(), from.re + i), splat(0)};
        }
    }

    HWY_INLINE void store(split<T> to, std::size_t i) const
    {
        hn::StoreU(re, tag(), to.re + i);
        if constexpr (is_complex<T>) {
            hn::StoreU(im, tag(), to.im + i);
        }
    }

    static HWY_INLINE pack load_interleaved(const T* in)
    {
        const auto* parts = reinterpret_cast<const real_t<T>*>(in);
        pack value = zero();
#if HWY_TARGET == HWY_AVX2
        // Loading halves into place spares the shuffles across halves, which are slow.
        if constexpr (std::is_same_v<T, std::complex<float>> && lanes == 8) {
            const __m256 early = _mm256_loadu2_m128(parts + 8, parts);
            const __m256 late = _mm256_loadu2_m128(parts + 12, parts + 4);
            return {{_mm256_shuffle_ps(early, late, 0x88)}, {_mm256_shuffle_ps(early, late, 0xdd)}};
        }
#endif
        if constexpr (is_complex<T>) {
            hn::LoadInterleaved2(tag(), parts, value.re, value.im);
        } else {
            value.re = hn::LoadU(tag(), parts);
        }
        return value;
    }

    HWY_INLINE void store_interleaved(T* out) const
    {
        auto* parts = reinterpret_cast<real_t<T>*>(out);
        if constexpr (is_complex<T>) {
            hn::StoreInterleaved2(re, im, tag(), parts);
        } else {
            hn::StoreU(re, tag(), parts);
        }
    }

    /// this + a b
    HWY_INLINE pack plus_product(pack a, pack b) const
    {
        if constexpr (is_complex<T>) {
            return {hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re)),
                    hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, im))};
        } else {
            return {hn::MulAdd(a.re, b.re, re), im};
        }
    }

    /// this - a b
    HWY_INLINE pack minus_product(pack a, pack b) const
    {
        if constexpr (is_complex<T>) {
            return {hn::MulAdd(a.im, b.im, hn::NegMulAdd(a.re, b.re, re)),
                    hn::NegMulAdd(a.re, b.im, hn::NegMulAdd(a.im, b.re, im))};
        } else {
            return {hn::NegMulAdd(a.re, b.re, re), im};
        }
    }

    /// The same with one more instruction and a shorter wait.
    HWY_INLINE pack minus_product_soon(pack a, pack b) const
    {
        if constexpr (is_complex<T>) {
            return {hn::Add(hn::NegMulAdd(a.re, b.re, re), hn::Mul(a.im, b.im)),
                    hn::Sub(hn::NegMulAdd(a.im, b.re, im), hn::Mul(a.re, b.im))};
        } else {
            return minus_product(a, b);
        }
    }

    /// this + conj(a) b
    HWY_INLINE pack plus_conj_product(pack a, pack b) const
    {
        if constexpr (is_complex<T>) {
            return {hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re)),
                    hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, im))};
        } else {
            return plus_product(a, b);
        }
    }

    /// conj(a) b. Adding it to a sum afterwards keeps the multiplies off that sum's serial path.
    static HWY_INLINE pack conj_product(pack a, pack b)
    {
        if constexpr (is_complex<T>) {
            return {hn::MulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
                    hn::NegMulAdd(a.im, b.re, hn::Mul(a.re, b.im))};
        } else {
            return b.scaled(a.re);
        }
    }

    /// this + (a.re b.re, a.im b.im)
    HWY_INLINE pack plus_partwise(pack a, pack b) const
    {
        return {hn::MulAdd(a.re, b.re, re), hn::MulAdd(a.im, b.im, im)};
    }

    HWY_INLINE pack plus(pack other) const
    {
        return {hn::Add(re, other.re), hn::Add(im, other.im)};
    }

    HWY_INLINE pack minus(pack other) const
    {
        return {hn::Sub(re, other.re), hn::Sub(im, other.im)};
    }

    HWY_INLINE pack scaled(vec factor) const { return {hn::Mul(re, factor), hn::Mul(im, factor)}; }

    /// this * factor + other
    HWY_INLINE pack scaled_plus(vec factor, pack other) const
    {
        return {hn::MulAdd(re, factor, other.re), hn::MulAdd(im, factor, other.im)};
    }

    /// sum + |this|^2
    HWY_INLINE vec add_power_to(vec sum) const
    {
        if constexpr (is_complex<T>) {
            return hn::MulAdd(im, im, hn::MulAdd(re, re, sum));
        } else {
            return hn::MulAdd(re, re, sum);
        }
    }

    /// The sum of the lanes, in every lane.
    HWY_INLINE pack summed() const
    {
        return {hn::SumOfLanes(tag(), re), hn::SumOfLanes(tag(), im)};
    }
    static HWY_INLINE real_t<T> sum(vec v) { return hn::GetLane(hn::SumOfLanes(tag(), v)); }

    HWY_INLINE T first() const
    {
        if constexpr (is_complex<T>) {
            return {hn::GetLane(re), hn::GetLane(im)};
        } else {
            return hn::GetLane(re);
        }
    }
};

#if HWY_TARGET != HWY_SCALAR
template <class Tag>
HWY_INLINE hn::Vec<hn::Full128<float>> sum_of_blocks(Tag /*tag*/, hn::Vec<Tag> v)
{
    if constexpr (hn::MaxLanes(Tag()) == 4) {
        return v;
    } else {
        const hn::Half<Tag> half;
        return sum_of_blocks(half, hn::Add(hn::LowerHalf(half, v), hn::UpperHalf(half, v)));
    }
}
#endif

/// The sums of the lanes of four vectors, for half the cost of four separate sums.
template <class Tag, class Vec>
HWY_INLINE std::array<float, 4> sums_of([[maybe_unused]] Tag tag, Vec a, Vec b, Vec c, Vec d)
{
#if HWY_TARGET == HWY_SCALAR
    return {hn::GetLane(a), hn::GetLane(b), hn::GetLane(c), hn::GetLane(d)};
#else
    const auto ac = hn::Add(hn::InterleaveLower(tag, a, c), hn::InterleaveUpper(tag, a, c));
    const auto bd = hn::Add(hn::InterleaveLower(tag, b, d), hn::InterleaveUpper(tag, b, d));
    const auto all = hn::Add(hn::InterleaveLower(tag, ac, bd), hn::InterleaveUpper(tag, ac, bd));
    std::array<float, 4> sums{};
    hn::StoreU(sum_of_blocks(tag, all), hn::Full128<float>(), sums.data());
    return sums;
#endif
}

/// a^H b. One of them must be zero from n to the end of that vector.
template <class T>
HWY_INLINE T dot(split<T> a, split<T> b, std::size_t n)
{
    using P = pack<T>;
    P sum = P::zero();
    for (std::size_t i = 0; i < n; i += P::lanes) {
        sum = sum.plus_conj_product(P::load(a, i), P::load(b, i));
    }
    return sum.summed().first();
}

/// y += factor x, to the end of the last vector.
template <class T>
HWY_INLINE void add_scaled(split<T> y, T factor, split<T> x, std::size_t n)
{
    using P = pack<T>;
    const P factors = P::all(factor);
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::load(y, i).plus_product(factors, P::load(x, i)).store(y, i);
    }
}

/// y *= factor, to the end of the last vector.
template <class T>
HWY_INLINE void scale(split<T> y, real_t<T> factor, std::size_t n)
{
    using P = pack<T>;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::load(y, i).scaled(P::splat(factor)).store(y, i);
    }
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

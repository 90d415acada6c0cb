// SPDX-License-Identifier: GPL-3.0-or-later
// Compiled once for each target, hence Highway's toggling guard.
#if defined(ORTHO_FIXED_CORDIC_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ORTHO_FIXED_CORDIC_INL_H
#undef ORTHO_FIXED_CORDIC_INL_H
#else
#define ORTHO_FIXED_CORDIC_INL_H
#endif

#include "fixed/cordic.h"

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

/// The integer operations of a CORDIC on a vector of words.
template <class Word, std::size_t MaxLanes>
struct vector_words {
    using word = Word;
    using tag = hn::CappedTag<Word, MaxLanes>;
    using value = hn::Vec<tag>;
    static constexpr std::size_t lanes = hn::MaxLanes(tag());

    static HWY_INLINE value splat(Word each) { return hn::Set(tag(), each); }
    static HWY_INLINE value load(const Word* from) { return hn::LoadU(tag(), from); }
    static HWY_INLINE void store(value v, Word* to) { hn::StoreU(v, tag(), to); }
    static HWY_INLINE value down(value v, int bits)
    {
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
        if constexpr (sizeof(Word) == 4) {
            if (__builtin_constant_p(bits) == 0) {
                return hn::Shr(v, splat(bits)); // one instruction, where a common count takes two
            }
        }
#endif
        return hn::ShiftRightSame(v, bits);
    }
    static HWY_INLINE value up(value v, int bits) { return hn::ShiftLeftSame(v, bits); }
    /// All ones in the lanes where a and b differ.
    static HWY_INLINE value unequal(value a, value b)
    {
        return hn::VecFromMask(tag(), hn::Ne(a, b));
    }
    static HWY_INLINE value sign(value v) { return hn::BroadcastSignBit(v); }
    static HWY_INLINE value max(value a, value b) { return hn::Max(a, b); }
    static HWY_INLINE value min(value a, value b) { return hn::Min(a, b); }
    /// The sum of the first n lanes.
    static HWY_INLINE std::size_t sum(value v, std::size_t n)
    {
        if (hn::AllTrue(tag(), hn::Eq(v, splat(0)))) {
            return 0;
        }
        const value wanted = hn::IfThenElseZero(hn::FirstN(tag(), std::min(n, lanes)), v);
        return hn::GetLane(hn::SumOfLanes(tag(), wanted));
    }
};

/// CORDIC steps on W's values. A direction is 0 for clockwise and all ones for the other way.
/// IsUsual promises a path for which is_usual(), so that the steps can be unrolled into constants.
template <class W, bool IsUsual = false>
struct cordic {
    using value = typename W::value;
    using word = typename W::word;

    HWY_INLINE explicit cordic(const cordic_path& given)
        : path(given), largest(W::splat((word{1} << (path.word_length - 1)) - 1))
    {
    }

    const cordic_path& path;
    value largest;

    HWY_INLINE int guard_bits() const { return IsUsual ? usual_guard_bits : path.guard_bits; }
    HWY_INLINE rounded_shift step(int k) const
    {
        return IsUsual ? rounded_shift(k, true) : path.steps[k];
    }

    /// Calls body(k) for each k below `count`, which must equal Usual if IsUsual.
    template <int Usual, class Body>
    static HWY_INLINE void repeat([[maybe_unused]] int count, const Body& body)
    {
        if constexpr (IsUsual) {
#pragma GCC unroll 16
            for (int k = 0; k < Usual; ++k) {
                body(k);
            }
        } else {
            for (int k = 0; k < count; ++k) {
                body(k);
            }
        }
    }

    static HWY_INLINE value negated_if(value v, value mask) { return (v ^ mask) - mask; }
    static HWY_INLINE value down(value v, const rounded_shift& by)
    {
        return W::down(v + W::splat(static_cast<word>(by.offset)), by.bits);
    }

    /// Equation (44), for any number of pairs (x, y).
    template <class... More>
    HWY_INLINE void turn(int k, value direction, value& x, value& y, More&... more) const
    {
        const rounded_shift by = step(k);
        const value offset = W::splat(static_cast<word>(by.offset)) ^
                             (W::splat(static_cast<word>(by.negating)) & direction);
        const value from_y = W::down((y ^ direction) + offset, by.bits);
        y = y - W::down((x ^ direction) + offset, by.bits);
        x = x + from_y;
        if constexpr (sizeof...(more) > 0) {
            turn(k, direction, more...);
        }
    }

    template <class... Values>
    HWY_INLINE void scale(const signed_digits& factor, Values&... values) const
    {
        const value given[] = {values...};
        ((values = W::splat(0)), ...);
        for (int i = 0; i < factor.added.count; ++i) {
            const value* next = given;
            ((values = values + down(*next++, factor.added.shifts[i])), ...);
        }
        for (int i = 0; i < factor.subtracted.count; ++i) {
            const value* next = given;
            ((values = values - down(*next++, factor.subtracted.shifts[i])), ...);
        }
    }

    HWY_INLINE value widened(value v) const { return W::up(v, guard_bits()); }

    /// Back to a word. Adds 1 to each lane of `saturations` in which that did not fit.
    HWY_INLINE value narrowed(value v, value& saturations) const
    {
        const value rounded = down(v, step(guard_bits()));
        const value fitted = W::min(W::max(rounded, largest ^ W::splat(-1)), largest);
        saturations = saturations - W::unequal(rounded, fitted);
        return fitted;
    }
};

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

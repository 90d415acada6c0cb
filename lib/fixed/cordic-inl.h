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
            return hn::Shr(v, splat(bits)); // one instruction, where a common count takes two
        }
#endif
        return hn::ShiftRightSame(v, bits);
    }
    /// Keeps the compiler from regrouping a sum, which would lengthen the serial path.
    static HWY_INLINE value settled(value v)
    {
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3
        asm("" : "+v"(v.raw));
#endif
        return v;
    }
    static HWY_INLINE value up(value v, int bits) { return hn::ShiftLeftSame(v, bits); }
    /// All ones where a < b.
    static HWY_INLINE value below(value a, value b) { return hn::VecFromMask(tag(), hn::Lt(a, b)); }
    static HWY_INLINE value sign(value v) { return hn::BroadcastSignBit(v); }
    static HWY_INLINE value max(value a, value b) { return hn::Max(a, b); }
    static HWY_INLINE value min(value a, value b) { return hn::Min(a, b); }
    /// Over the first n lanes.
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
template <class W>
struct cordic {
    using value = typename W::value;
    using word = typename W::word;

    HWY_INLINE explicit cordic(const cordic_path& given)
        : path(given), largest(W::splat((word{1} << (path.word_length - 1)) - 1))
    {
    }

    const cordic_path& path;
    value largest;

    HWY_INLINE value half(int bits) const { return W::splat(static_cast<word>(path.halves[bits])); }
    HWY_INLINE value down(value v, int bits) const { return W::down(v + half(bits), bits); }
    static HWY_INLINE value negated_if(value v, value mask) { return (v ^ mask) - mask; }

    /// Equation (44). Between steps a value carries the offset that rounds its next shift, which
    /// keeps an addition off the serial path. `change` leads to the next step's offset.
    static HWY_INLINE void turn(value& x, value& y, int k, value change, value direction)
    {
        const value from_y = W::down(y, k) ^ direction;
        const value from_x = W::down(x, k) ^ direction;
        x = W::settled(W::settled(x + change) - direction) + from_y;
        y = W::settled(W::settled(y + change) + direction) - from_x;
    }

    /// The same in fewer instructions, for a pair that no direction waits on.
    static HWY_INLINE void follow(value& x, value& y, int k, value change, value direction)
    {
        const value from_y = W::down(y, k) ^ direction;
        const value from_x = W::down(x, k) ^ direction;
        x = W::settled(x + W::settled(change - direction)) + from_y;
        y = W::settled(y + W::settled(change + direction)) - from_x;
    }

    /// Calls step(k, offset, change) for each of `count` iterations. Values end with no offset.
    template <class Step>
    HWY_INLINE void iterate(int count, const Step& step) const
    {
        const int last = count - 1;
        if (last > 0) {
            step(0, half(0), half(1));
        }
#pragma GCC unroll 2
        for (int k = 1; k < last; ++k) {
            step(k, half(k), half(k)); // the offset doubles
        }
        step(last, half(last), W::splat(0) - half(last));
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

    HWY_INLINE value widened(value v) const { return W::up(v, path.guard_bits); }

    /// Back to a word. Adds 1 to each lane of `saturations` in which that did not fit.
    HWY_INLINE value narrowed(value v, value& saturations) const
    {
        const value rounded = down(v, path.guard_bits);
        const value fitted = W::min(W::max(rounded, largest ^ W::splat(-1)), largest);
        saturations = saturations - (W::below(rounded, fitted) | W::below(fitted, rounded));
        return fitted;
    }
};

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

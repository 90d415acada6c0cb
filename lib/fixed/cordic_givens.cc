// SPDX-License-Identifier: GPL-3.0-or-later
#include "fixed/cordic.h"
#include "simd/dispatch.h"
#include "simd/planes.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fixed/cordic_givens.cc"
#include <hwy/foreach_target.h>

#include "fixed/cordic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

// Section IV-B: turn the lead onto the real axis, rotate it into the root, and turn the error back.
template <class W, bool Complex, bool IsUsual>
HWY_INLINE std::size_t rotate_rows(const cordic_path& path, const prearrays<typename W::word>& rows,
                                   std::size_t at, std::size_t count)
{
    using value = typename W::value;
    const cordic<W, IsUsual> c{path};
    value root = c.widened(W::load(rows.root + at));
    value lead = c.widened(W::load(rows.lead_re + at));
    value cross_re = c.widened(W::load(rows.cross_re + at));
    value error_re = c.widened(W::load(rows.error_re + at));
    value saturations = W::splat(0);
    const auto store = [&](value result, typename W::word* row)
                           HWY_ATTR { W::store(c.narrowed(result, saturations), row + at); };

    if constexpr (Complex) {
        const value flip = W::sign(lead);
        value lead_im = c.negated_if(c.widened(W::load(rows.lead_im + at)), flip);
        value error_im = c.negated_if(c.widened(W::load(rows.error_im + at)), flip);
        value cross_im = c.widened(W::load(rows.cross_im + at));
        lead = c.negated_if(lead, flip);
        error_re = c.negated_if(error_re, flip);
        c.scale(path.decay, root, cross_re, cross_im);

        value phase[max_cordic_iterations];
        c.template repeat<usual_phase_iterations>(path.phase_iterations, [&](int k) HWY_ATTR {
            phase[k] = W::sign(lead_im);
            c.turn(k, phase[k], lead, lead_im, error_re, error_im);
        });
        c.template repeat<usual_iterations>(path.iterations, [&](int k) HWY_ATTR {
            c.turn(k, W::sign(lead), root, lead, cross_re, error_re, cross_im, error_im);
        });
        c.template repeat<usual_phase_iterations>(path.phase_iterations, [&](int k) HWY_ATTR {
            c.turn(k, phase[k], error_im, error_re); // swapped axes reverse the turn
        });
        c.scale(path.error_gain, error_re, error_im);
        c.scale(path.gain, root, cross_re, cross_im);
        error_re = c.negated_if(error_re, flip);
        store(c.negated_if(error_im, flip), rows.error_im);
        store(cross_im, rows.cross_im);
    } else {
        c.scale(path.decay, root, cross_re);
        for (int k = 0; k < path.iterations; ++k) {
            c.turn(k, W::sign(lead), root, lead, cross_re, error_re);
        }
        c.scale(path.gain, root, cross_re, error_re);
    }
    store(error_re, rows.error_re);
    store(cross_re, rows.cross_re);
    W::store(W::max(c.narrowed(root, saturations), W::splat(1)), rows.root + at);
    return W::sum(saturations, count);
}

template <class Word, bool Complex, bool IsUsual = false>
std::size_t rotate_all(const cordic_path& path, const prearrays<Word>& rows, std::size_t count)
{
    if constexpr (Complex && !IsUsual && sizeof(Word) == 4 && HWY_MAX_BYTES >= 16) {
        if (path.is_usual()) {
            return rotate_all<Word, Complex, true>(path, rows, count);
        }
    }
    using W = vector_words<Word, 8>;
    using Wide = vector_words<Word, max_lanes>;
    std::size_t saturations = 0;
    std::size_t at = 0;
    if constexpr (Wide::lanes > W::lanes) {
        for (; at + W::lanes < count; at += Wide::lanes) {
            saturations += rotate_rows<Wide, Complex, IsUsual>(path, rows, at, count - at);
        }
    }
    for (; at < count; at += W::lanes) {
        saturations += rotate_rows<W, Complex, IsUsual>(path, rows, at, count - at);
    }
    return saturations;
}

template <class Word>
cordic_givens<Word> givens_for(bool complex)
{
    return {complex ? rotate_all<Word, true> : rotate_all<Word, false>};
}

auto cordic_rotations(bool complex)
{
    return std::make_tuple(givens_for<std::int32_t>(complex), givens_for<std::int64_t>(complex));
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(cordic_rotations);
auto current_cordic_rotations(bool complex) { return ORTHO_DISPATCH(cordic_rotations)(complex); }

} // namespace simd

template <class Word>
cordic_givens<Word> cordic_givens<Word>::get(bool complex)
{
    return std::get<cordic_givens>(simd::current_cordic_rotations(complex));
}

template struct cordic_givens<std::int32_t>;
template struct cordic_givens<std::int64_t>;

} // namespace gr::ortho
#endif

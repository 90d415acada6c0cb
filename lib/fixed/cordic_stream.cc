// SPDX-License-Identifier: GPL-3.0-or-later
#include "fixed/cordic_stream.h"

#include "dsp/arguments.h"
#include "simd/dispatch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fixed/cordic_stream.cc"
#include <hwy/foreach_target.h>

#include "fixed/cordic-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

template <bool Vectoring>
std::size_t turn_stream(cordic_stream& stream, std::size_t n)
{
    using W = vector_words<std::int32_t, max_lanes>;
    const cordic<W> c{stream.path};
    std::size_t saturations = 0;
    for (std::size_t at = 0; at < n; at += W::lanes) {
        auto x = c.widened(W::load(&stream.x[at]));
        auto y = c.widened(W::load(&stream.y[at]));
        auto z = W::load(&stream.z[at]);
        for (int k = 0; k < stream.path.iterations; ++k) {
            const auto direction = W::sign(Vectoring ? y : z ^ W::splat(-1));
            c.turn(k, direction, x, y);
            z = z + c.negated_if(W::splat(stream.angles[k]), direction);
        }
        c.scale(stream.path.gain, x, y);
        auto saturated = W::splat(0);
        W::store(c.narrowed(x, saturated), &stream.x[at]);
        if constexpr (!Vectoring) {
            W::store(c.narrowed(y, saturated), &stream.y[at]);
        }
        saturations += W::sum(saturated, n - at);
        W::store(z, &stream.z[at]);
    }
    return saturations;
}

cordic_stream::loops cordic_stream_loops() { return {turn_stream<true>, turn_stream<false>}; }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(cordic_stream_loops);
auto current_cordic_stream_loops() { return ORTHO_DISPATCH(cordic_stream_loops)(); }

} // namespace simd

namespace
{

cordic_path checked_path(const cordic_settings& settings)
{
    fixed_format format;
    format.guard_bits = settings.guard_bits;
    format.rounding = settings.rounding;
    format.iterations = settings.iterations;
    format.validate();
    return {format, false};
}

} // namespace

cordic_stream::cordic_stream(const cordic_settings& settings)
    : path(checked_path(settings)), d_loops(simd::current_cordic_stream_loops())
{
    for (int k = 0; k < path.iterations; ++k) {
        angles[k] = std::lround(std::atan(std::ldexp(1, -k)) / M_PI * half_turn);
    }
}

} // namespace gr::ortho
#endif

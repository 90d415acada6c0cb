// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receive/front_loops.h"
#include "simd/primitives.h"

#include <array>
#include <optional>

namespace gr::ortho
{

/// Finds the turns of a line's phase that are too quick for one curve a frame: an oscillator's
/// phase noise, or a radio that is retuned in steps. It smooths what the curve leaves, over the
/// width that best predicts each block from its neighbours (cross-validation).
class phase_wander
{
public:
    static constexpr std::size_t frame = 128;
    static constexpr std::size_t block = 8;
    /// Items that are read before and after the frame.
    static constexpr std::size_t margin = 4 * block;
    /// The phase to add at each block's start and at the frame's end. The first is 0.
    using knots = std::array<double, frame / block + 1>;

    phase_wander();

    /// Nothing, unless it fits clearly better than the curve alone. `items` begins a margin before
    /// the frame, and the curve's time begins at the frame.
    std::optional<knots> find(front_loops::row items, const phase_curve& curve);

private:
    std::complex<float> smoothed(std::size_t before, std::size_t after, std::size_t width) const;
    double predicted(std::size_t width) const;

    front_loops d_loops = front_loops::get();
    simd::primitives<std::complex<float>> d_simd = simd::primitives<std::complex<float>>::get();
    simd::planes<std::complex<float>> d_work;
};

} // namespace gr::ortho

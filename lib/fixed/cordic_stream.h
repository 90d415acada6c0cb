// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/cordic.h>

#include "fixed/cordic.h"
#include "simd/planes.h"

namespace gr::ortho
{

/// A CORDIC over a chunk of independent vectors, with the angle that each turns through.
class cordic_stream
{
public:
    static constexpr std::size_t length = 256;
    static constexpr std::int32_t half_turn = 1 << 29;

    explicit cordic_stream(const cordic_settings& settings);

    /// Turns (x, y) onto the x axis and adds the angle to z. x must not be negative.
    /// This and rotate() return how many results they saturated.
    std::size_t vector(std::size_t n) { return d_loops.vector(*this, n); }
    /// Turns (x, y) by z, which must be within a quarter turn.
    std::size_t rotate(std::size_t n) { return d_loops.rotate(*this, n); }

    struct loops {
        std::size_t (*vector)(cordic_stream& stream, std::size_t n);
        std::size_t (*rotate)(cordic_stream& stream, std::size_t n);
    };

    cordic_path path;
    std::array<std::int32_t, max_cordic_iterations> angles{}; ///< atan(2^-k)
    std::array<std::int32_t, length> x{};
    std::array<std::int32_t, length> y{};
    std::array<std::int32_t, length> z{};

private:
    loops d_loops;
};

} // namespace gr::ortho

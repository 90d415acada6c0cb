// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice_settings.h>

#include "fixed/prearrays.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

namespace gr::ortho
{

inline constexpr int max_cordic_iterations = 40;
// The default 16-bit format, for which the steps are unrolled.
inline constexpr int usual_iterations = 16;
inline constexpr int usual_phase_iterations = 11;
inline constexpr int usual_guard_bits = 4;

/// A shift to the right: (v + offset) >> bits. Its negative is (~v + (offset ^ negating)) >> bits.
struct rounded_shift {
    rounded_shift() = default;
    rounded_shift(int count, bool nearest)
        : bits(count), offset(nearest ? (std::int64_t{1} << bits) / 2 : 0),
          negating(offset ^ ((std::int64_t{1} << bits) - offset))
    {
    }

    int bits = 0;
    std::int64_t offset = 0;
    std::int64_t negating = 0;
};

/// A constant in (0, 2) as signed powers of two, so that multiplying by it takes shifts and adds.
struct signed_digits {
    struct terms {
        std::array<rounded_shift, max_cordic_iterations / 2 + 1> shifts{};
        int count = 0;
    };

    signed_digits() = default;
    /// The non-adjacent form of `value` rounded to this many fractional bits.
    signed_digits(double value, int bits, bool nearest)
    {
        for (auto rest = std::llround(std::ldexp(value, bits)); rest != 0; rest /= 2, --bits) {
            if (rest % 2 != 0) {
                const bool negative = rest % 4 == 3;
                terms& side = negative ? subtracted : added;
                side.shifts[side.count++] = {std::max(bits, 0), nearest};
                if (bits < 0) { // 2 is 1 + 1
                    side.shifts[side.count++] = {0, nearest};
                }
                rest += negative ? 1 : -1;
            }
        }
    }

    terms added;
    terms subtracted;
};

/// The constants of a CORDIC datapath.
///
/// The phase steps make the lead and the error grow. Root and cross term are made to match, along
/// with their decay, so that each value needs only one correction at the end.
struct cordic_path {
    cordic_path(const fixed_format& format, bool complex)
        : word_length(static_cast<int>(format.word_length)),
          guard_bits(static_cast<int>(format.guard_bits)),
          iterations(static_cast<int>(format.iterations.value_or(word_length))),
          phase_iterations(complex ? format.iterations.value_or((2 * word_length + 2) / 3) : 0),
          nearest(format.rounding == "nearest")
    {
        for (int bits = 0; bits < max_cordic_iterations; ++bits) {
            steps[bits] = {bits, nearest};
        }
        const double phase = growth(phase_iterations);
        gain = constant(1 / (growth(iterations) * phase));
        error_gain = constant(1 / (growth(iterations) * phase * phase));
    }

    void set_forgetting(double forgetting)
    {
        decay = constant(std::sqrt(forgetting) * growth(phase_iterations));
    }

    static double growth(int steps)
    {
        double square = 1;
        for (int k = 0; k < steps; ++k) {
            square *= 1 + std::ldexp(1, -2 * k);
        }
        return std::sqrt(square);
    }

    signed_digits constant(double value) const
    {
        return {value, word_length + guard_bits - 1, nearest};
    }

    bool is_usual() const
    {
        return nearest && iterations == usual_iterations &&
               phase_iterations == usual_phase_iterations && guard_bits == usual_guard_bits;
    }

    /// Values grow by less than 9 inside, and a rounding offset is added to them.
    int width() const { return word_length + guard_bits + 4; }

    int word_length;
    int guard_bits;
    int iterations;
    int phase_iterations;
    bool nearest;
    std::array<rounded_shift, max_cordic_iterations> steps;
    signed_digits decay;
    signed_digits gain;
    signed_digits error_gain;
};

/// The three-step Givens rotation. Returns how many results it had to saturate.
template <class Word>
struct cordic_givens {
    std::size_t (*rotate)(const cordic_path& path, const prearrays<Word>& rows, std::size_t count);

    static cordic_givens get(bool complex);
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/array_lattice.h"

#include <array>
#include <cstdint>

namespace gr::ortho
{

inline constexpr int max_cordic_iterations = 40;

/// A constant in (0, 2) as signed powers of two, so that multiplying by it takes shifts and adds.
struct signed_digits {
    /// Each is a shift to the right.
    struct terms {
        std::array<int, max_cordic_iterations / 2 + 1> shifts{};
        int count = 0;
    };

    signed_digits() = default;
    /// The non-adjacent form of `value` rounded to this many fractional bits.
    signed_digits(double value, int bits)
    {
        for (auto rest = std::llround(std::ldexp(value, bits)); rest != 0; rest /= 2, --bits) {
            if (rest % 2 != 0) {
                const bool negative = rest % 4 == 3;
                terms& side = negative ? subtracted : added;
                side.shifts[side.count++] = std::max(bits, 0);
                if (bits < 0) { // 2 is 1 + 1
                    side.shifts[side.count++] = 0;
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
        for (std::size_t bits = 1; nearest && bits < halves.size(); ++bits) {
            halves[bits] = std::int64_t{1} << (bits - 1);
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

    signed_digits constant(double value) const { return {value, word_length + guard_bits - 1}; }

    /// Values grow by less than 9 inside, and are carried with a rounding offset.
    int width() const { return word_length + guard_bits + 4; }

    int word_length;
    int guard_bits;
    int iterations;
    int phase_iterations;
    bool nearest;
    std::array<std::int64_t, max_cordic_iterations + 1> halves{}; ///< what rounds each shift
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

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::ortho
{

/// Two's-complement words, and how they are rotated. docs/fixed-point.md defines the arithmetic.
struct ORTHO_API fixed_format {
    long word_length = 16;
    std::vector<long> integer_bits{6}; ///< with the sign; one for all lattice blocks, or one each
    long guard_bits = 4;               ///< below the word, inside a CORDIC rotation
    std::string rounding = "nearest";  ///< or truncate
    std::optional<long> iterations;    ///< unset: word_length for CORDIC, 10 for Newton
    bool extended_precision = false;   ///< Newton iterates with 40 fractional bits
    /// Multiplies samples before they become words. Unset, it is 1, but the equalizer shifts a weak
    /// input up at each fresh start.
    std::optional<double> input_scale;

    /// Throws std::invalid_argument for a format that cannot be.
    void validate() const;
};

struct ORTHO_API lattice_settings {
    double forgetting = 0.99;
    std::optional<double> delta;      ///< regularizes the start; unset, it follows the input level
    std::string arithmetic = "float"; ///< float, givens, newton or cordic
    fixed_format format;              ///< for newton and cordic

    bool is_fixed_point() const { return arithmetic == "newton" || arithmetic == "cordic"; }
    /// For a filter whose longest order is `blocks`.
    void validate(std::size_t blocks) const;
};

} // namespace gr::ortho

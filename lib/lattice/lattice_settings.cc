// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_settings.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

void fixed_format::validate() const
{
    require_within("word_length", word_length, 8, 32);
    for (const long bits : integer_bits) {
        require(bits >= 1 && bits < word_length, "integer_bits", bits, "from 1 (the sign) to ",
                word_length - 1, ", as word_length is ", word_length);
    }
    require_within("guard_bits", guard_bits, 0, 8);
    require_one_of("rounding", rounding, {"nearest", "truncate"});
    if (iterations) {
        require(*iterations >= 1 && *iterations <= word_length + guard_bits, "iterations",
                *iterations, "from 1 to word_length + guard_bits, ", word_length + guard_bits);
    }
    require_within("input_scale", input_scale.value_or(1), 1e-15, 1e15);
}

void lattice_settings::validate(std::size_t blocks) const
{
    require_one_of("arithmetic", arithmetic, {"float", "givens", "newton", "cordic"});
    require_within("forgetting", forgetting, 0.5, 1);
    // The start's regularization grows as forgetting^-lag.
    const double least = std::exp(-45 / static_cast<double>(blocks));
    require(forgetting >= least, "forgetting", forgetting, "at least ", least, " for an order of ",
            blocks);
    if (delta) {
        require_within("delta", *delta, 1e-30, 1e30);
    }
    format.validate();
    const std::size_t formats = format.integer_bits.size();
    require(formats == 1 || formats == blocks, "the length of integer_bits", formats, "1, or ",
            blocks, " for a format in each lattice block");
}

} // namespace gr::ortho

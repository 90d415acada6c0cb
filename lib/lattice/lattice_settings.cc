// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_settings.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

void fixed_format::validate() const
{
    validate_each(*this);
    for (const long bits : integer_bits) {
        require(bits >= 1 && bits < word_length, "integer_bits", bits, "from 1 (the sign) to ",
                word_length - 1, ", as word_length is ", word_length);
    }
    if (iterations) {
        require(*iterations >= 1 && *iterations <= word_length + guard_bits, "iterations",
                *iterations, "from 1 to word_length + guard_bits, ", word_length + guard_bits);
    }
}

void lattice_settings::validate(std::size_t blocks) const
{
    validate_each(*this);
    // The start's regularization grows as forgetting^-lag.
    const double least = std::exp(-45 / static_cast<double>(blocks));
    require(forgetting >= least, "forgetting", forgetting, "at least ", least, " for an order of ",
            blocks);
    format.validate();
    const std::size_t formats = format.integer_bits.size();
    require(formats == 1 || formats == blocks, "the length of integer_bits", formats, "1, or ",
            blocks, " for a format in each lattice block");
}

} // namespace gr::ortho

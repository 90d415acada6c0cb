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

dfe_lattice_settings dfe_lattice_settings::from(const lattice_settings& settings)
{
    return {settings.chooses_forgetting ? std::nullopt : std::optional(settings.forgetting),
            settings};
}

setting_list dfe_lattice_settings::describe()
{
    setting_list list = others.describe();
    for (setting& each : list) {
        if (each.name == "forgetting") {
            each.member = &forgetting;
            each.meaning += " None chooses it in float arithmetic, and is 0.99 in the others.";
        }
    }
    return list;
}

lattice_settings dfe_lattice_settings::joined() const
{
    lattice_settings settings = others;
    settings.chooses_forgetting = !forgetting;
    settings.forgetting = forgetting.value_or(
        others.arithmetic == "float" ? others.forgetting : lattice_settings().forgetting);
    return settings;
}

} // namespace gr::ortho

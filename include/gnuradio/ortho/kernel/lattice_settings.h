// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <optional>
#include <string>
#include <vector>

namespace gr::ortho
{

inline setting describe_guard_bits(long& guard_bits)
{
    return setting("guard_bits", &guard_bits,
                   "Extra bits below the word, inside a CORDIC rotation.")
        .in("bits")
        .within(0, 8);
}

inline setting describe_rounding(std::string& rounding)
{
    return setting("rounding", &rounding, "How fixed-point results lose their low bits.")
        .one_of({"nearest", "truncate"});
}

/// Two's-complement words, and how they are rotated. docs/fixed-point.md defines the arithmetic.
struct ORTHO_API fixed_format {
    long word_length = 16;
    std::vector<long> integer_bits{6};
    long guard_bits = 4;
    std::string rounding = "nearest";
    std::optional<long> iterations;
    bool extended_precision = false;
    std::optional<double> input_scale;

    setting_list describe()
    {
        return {
            setting("word_length", &word_length, "The length of a fixed-point word.")
                .in("bits")
                .within(8, 32),
            setting("integer_bits", &integer_bits,
                    "The part of a word before the point, with the sign: one number, or one for "
                    "each lattice block.")
                .in("bits")
                .within(1, 31),
            describe_guard_bits(guard_bits),
            describe_rounding(rounding),
            setting("iterations", &iterations,
                    "The steps of a fixed-point rotation; None is word_length for cordic and 10 "
                    "for newton.")
                .within(1, 40),
            setting("extended_precision", &extended_precision,
                    "Let newton iterate with 40 fractional bits."),
            setting("input_scale", &input_scale,
                    "Multiplies samples before they become words; None is 1, but an equalizer then "
                    "shifts a weak input up at each fresh start.")
                .within(1e-15, 1e15),
        };
    }
    /// Throws std::invalid_argument for a format that cannot be.
    void validate() const;
};

struct ORTHO_API lattice_settings {
    double forgetting = 0.99;
    std::optional<double> delta;
    std::string arithmetic = "float";
    fixed_format format; ///< for newton and cordic
    /// An equalizer in float arithmetic then chooses its memory, and keeps `forgetting` up to date.
    bool chooses_forgetting = false;

    setting_list describe()
    {
        return {
            setting(
                "forgetting", &forgetting,
                "The past fades by this factor at each step, for a memory of 1 / (1 - forgetting).")
                .within(0.5, 1)
                .live(),
            setting("delta", &delta,
                    "Regularizes the next start or restart; None follows the input level.")
                .within(1e-30, 1e30)
                .live(),
            setting("arithmetic", &arithmetic,
                    "float is the fastest, givens rotates in double precision, and newton and "
                    "cordic are fixed point.")
                .one_of({"float", "givens", "newton", "cordic"}),
        };
    }
    bool is_fixed_point() const { return arithmetic == "newton" || arithmetic == "cordic"; }
    /// For a filter whose longest order is `blocks`.
    void validate(std::size_t blocks) const;
};

/// The lattice's settings as an equalizer offers them, where `forgetting` may be left unset.
struct ORTHO_API dfe_lattice_settings {
    std::optional<double> forgetting;
    lattice_settings others;

    static dfe_lattice_settings from(const lattice_settings& settings);
    setting_list describe();
    lattice_settings joined() const;
};

} // namespace gr::ortho

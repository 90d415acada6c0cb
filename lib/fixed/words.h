// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice_settings.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace gr::ortho
{

__extension__ using int128 = __int128;

/// value / 2^bits, rounded down or to the nearest with ties upward.
template <class Integer>
Integer shift_down(Integer value, int bits, bool nearest)
{
    return (value + (nearest && bits > 0 ? Integer{1} << (bits - 1) : 0)) >> bits;
}

/// The part of an array_lattice's Rotation that all fixed-point ones share: the number format.
template <class Word>
class fixed_words
{
public:
    using word = Word;

    fixed_words(std::size_t blocks, const fixed_format& format)
        : d_length(static_cast<int>(format.word_length)), d_nearest(format.rounding == "nearest"),
          d_largest((std::int64_t{1} << (d_length - 1)) - 1),
          d_many_formats(format.integer_bits.size() > 1)
    {
        for (std::size_t block = 0; block < blocks; ++block) {
            const long bits = format.integer_bits[block % format.integer_bits.size()];
            d_fraction_bits.push_back(d_length - static_cast<int>(bits));
            d_ones.push_back(std::ldexp(1, d_fraction_bits.back()));
        }
    }

    word to_word(double value, std::size_t block)
    {
        const double scaled = std::floor(value * d_ones[block] + (d_nearest ? 0.5 : 0));
        return saturated(static_cast<std::int64_t>(std::clamp(scaled, -1e18, 1e18)));
    }

    double to_value(word value, std::size_t block) const
    {
        return static_cast<double>(value) / d_ones[block];
    }

    bool has_many_formats() const { return d_many_formats; }

    word carry(word value, std::size_t from, std::size_t to)
    {
        const int more = d_fraction_bits[to] - d_fraction_bits[from];
        if (more == 0) {
            return value;
        }
        return more > 0 ? saturated(value * (std::int64_t{1} << more))
                        : static_cast<word>(shift_down<std::int64_t>(value, -more, d_nearest));
    }

    /// The conversion factor's root lies in [0, 1], so its format has only two integer bits.
    word unit() const { return word{1} << (d_length - 2); }
    static word least_root() { return 1; }

    word unnormalize(word error, word conversion_root)
    {
        const std::int64_t divisor = std::max<word>(conversion_root, 1);
        const std::int64_t size = std::abs(std::int64_t{error}) * unit();
        const std::int64_t quotient = (size + (d_nearest ? divisor / 2 : 0)) / divisor;
        return saturated(error < 0 ? -quotient : quotient);
    }

    word plus_normalized(word error, word value, word conversion_root)
    {
        const std::int64_t product = std::int64_t{value} * conversion_root;
        return saturated(error + shift_down(product, d_length - 2, d_nearest));
    }

    word difference(word a, word b) { return saturated(std::int64_t{a} - b); }

    std::uint64_t saturations() const { return d_saturations; }
    void clear_counts() { d_saturations = 0; }

protected:
    word saturated(std::int64_t value)
    {
        const std::int64_t fitted = std::clamp(value, -d_largest - 1, d_largest);
        d_saturations += fitted != value ? 1 : 0;
        return static_cast<word>(fitted);
    }

    int d_length;
    bool d_nearest;
    std::int64_t d_largest;
    std::uint64_t d_saturations = 0;

private:
    bool d_many_formats;
    std::vector<int> d_fraction_bits;
    std::vector<double> d_ones;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"

#include <vector>

namespace gr::ortho
{

/// Says which samples of a block the microphone did not hear. They hold no echo, so subtracting an
/// estimate from them would put the echo into the output.
///
/// It decides from the past alone, so a delayless output can use it. A bad sample is muted, and so
/// is a zero. But a converter's whole numbers are also zero by chance: once a lone zero has been
/// seen, it takes two in a row.
template <class T>
class mute_gate
{
public:
    explicit mute_gate(std::size_t block_size) : d_is_muted(block_size) {}

    /// Takes samples [at, at + n) of the block, as they came. If they are usual, none is zero or
    /// bad.
    void observe(const T* microphone, std::size_t at, std::size_t n, bool is_usual)
    {
        if (at == 0 && d_has_muted) {
            std::fill(d_is_muted.begin(), d_is_muted.end(), 0);
            d_has_muted = false;
        }
        for (std::size_t i = 0; i < (is_usual ? 1 : n); ++i) {
            const float power = power_of(microphone[i]);
            const bool is_zero = power <= silent_power;
            d_has_lone_zeros = d_has_lone_zeros || (d_zeros == 1 && !is_zero);
            d_zeros = is_zero ? d_zeros + 1 : 0;
            if (!(power <= bad_power) || d_zeros > (d_has_lone_zeros ? 1 : 0)) {
                d_is_muted[at + i] = 1;
                d_has_muted = true;
            }
        }
    }

    /// Zeroes what is muted among samples [at, at + n) of a block.
    void apply(T* block, std::size_t at, std::size_t n) const
    {
        for (std::size_t i = at; d_has_muted && i < at + n; ++i) {
            block[i] = d_is_muted[i] != 0 ? T{} : block[i];
        }
    }

    void reset()
    {
        d_zeros = 0;
        d_has_lone_zeros = false;
    }

private:
    std::vector<char> d_is_muted;
    std::size_t d_zeros = 0; // in a row
    bool d_has_muted = false;
    bool d_has_lone_zeros = false;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "lattice/sample_history.h"

#include <optional>

namespace gr::ortho
{

/// Finds the middle of a signal's band from its two edges, which multipath moves much less than it
/// moves the centre of its power. That is coarse, but unlike a line of the M-th power it has no
/// aliases. It looks at the channel's response to the decided symbols, where the edges stand over
/// the noise even on a link that barely works.
class band_finder
{
public:
    static constexpr std::size_t most_symbols = 512;

    band_finder(std::size_t inputs, std::size_t sps);

    /// A decision, with the carrier on it. That product is the same for every alias.
    void set_symbol(std::size_t index, std::complex<double> symbol)
    {
        d_symbols[index] = bin(symbol);
    }

    /// In radians a symbol. There is none unless both edges are steep and stand over the noise,
    /// which also takes 2 samples a symbol or more.
    std::optional<double> centre(const sample_history& history, std::int64_t first_sample,
                                 std::size_t symbols);

private:
    void measure(const sample_history& history, std::int64_t first_sample, std::size_t symbols);
    std::size_t wrapped(long index) const;
    long gap_end(long from, long direction, double level) const;

    std::size_t d_inputs;
    std::size_t d_sps;
    transform<bin> d_transform;
    simd::planes<bin> d_bins; // of the symbols, and of one input
    std::vector<float> d_window;
    std::vector<bin> d_symbols;
    // For each bin.
    std::vector<bin> d_cross; // of every input in turn
    std::vector<double> d_sent_power;
    std::vector<double> d_gain;  // the response's power, summed over the inputs
    std::vector<double> d_error; // what that would be if the input were all noise
};

} // namespace gr::ortho

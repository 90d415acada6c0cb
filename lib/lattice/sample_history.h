// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>
#include <cstdint>
#include <vector>

namespace gr::ortho
{

/// The last samples of several inputs, by their number in the stream. Before the stream is zero.
class sample_history
{
public:
    using wide = std::complex<double>;

    sample_history(std::size_t inputs, std::size_t least_length) : d_inputs(inputs)
    {
        while (d_mask < least_length) {
            d_mask = 2 * d_mask + 1;
        }
        d_samples.resize((d_mask + 1) * inputs);
    }

    /// How many instants are kept.
    std::size_t length() const { return d_mask + 1; }

    /// All inputs at one instant.
    wide* at(std::int64_t time) { return &d_samples[index(time)]; }
    const wide* at(std::int64_t time) const { return &d_samples[index(time)]; }

    /// The mean over all inputs and the instants [from, to).
    double mean_power(std::int64_t from, std::int64_t to) const
    {
        double energy = 0;
        for (std::int64_t time = from; time < to; ++time) {
            for (std::size_t input = 0; input < d_inputs; ++input) {
                energy += power_of(at(time)[input]);
            }
        }
        return energy / static_cast<double>((to - from) * d_inputs);
    }

    /// |sum over j of conj(symbols[j]) x(from + j sps)|^2 over the energy of those samples, each
    /// summed over the inputs.
    double correlation(const wide* symbols, std::size_t count, std::int64_t from,
                       std::int64_t sps) const
    {
        double total = 0;
        double energy = 1e-60;
        for (std::size_t input = 0; input < d_inputs; ++input) {
            wide sum;
            for (std::size_t j = 0; j < count; ++j) {
                sum += times(std::conj(symbols[j]), at(from + j * sps)[input]);
                energy += power_of(at(from + j * sps)[input]);
            }
            total += power_of(sum);
        }
        return total / energy;
    }

    void clear(std::int64_t from, std::int64_t to)
    {
        for (std::int64_t time = from; time < to; ++time) {
            std::fill_n(at(time), d_inputs, wide{});
        }
    }
    void clear() { std::fill(d_samples.begin(), d_samples.end(), wide{}); }

private:
    std::size_t index(std::int64_t time) const
    {
        return (static_cast<std::size_t>(time) & d_mask) * d_inputs;
    }

    std::size_t d_inputs;
    std::size_t d_mask = 1;
    std::vector<wide> d_samples;
};

} // namespace gr::ortho

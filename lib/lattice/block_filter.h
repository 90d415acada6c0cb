// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/normal_equations.h"

#include <cstring>

namespace gr::ortho
{

/// An FIR filter on several inputs whose least-squares taps are solved now and then. It keeps its
/// recent inputs, so that another filter can take over from it.
class block_filter
{
public:
    using wide = std::complex<double>;

    /// `kept` is how many instants replay() goes over.
    block_filter(const std::vector<std::size_t>& orders, std::size_t kept);

    /// Begins an instant.
    void push(const wide* x)
    {
        if (++d_now == d_length) {
            rewind();
        }
        for (std::size_t input = 0; input < d_orders.size(); ++input) {
            d_rows[input * d_length + d_now] = x[input];
        }
    }
    wide output() const { return output_at(d_now); }
    /// Each instant ends with one of these two.
    void learn(wide desired)
    {
        d_rows[d_orders.size() * d_length + d_now] = desired;
        ++d_run;
    }
    void skip()
    {
        if (d_run > 0) {
            fold(d_now);
        }
    }

    /// In instants. It applies to all that has not been folded in yet.
    void set_memory(double memory) { d_memory = memory; }
    /// Adds what was learned to the normal equations.
    void fold() { fold(d_now + 1); }
    /// Renews the taps. Returns how far they went on in the direction of their earlier steps, as a
    /// share of those: positive if they trail a channel that moves, negative if they follow noise.
    double solve();
    /// The next solve() is the first of a series.
    void forget_steps();

    /// Gives `take` the inputs of each kept instant, and what the taps make of them if all before
    /// the first is zero. `x` is room for those inputs.
    template <class Take>
    void replay(wide* x, const Take& take)
    {
        fold();
        const std::size_t first = d_now + 1 - d_kept;
        for (std::size_t input = 0; input < d_orders.size(); ++input) {
            std::fill_n(&d_rows[input * d_length], first, wide{});
        }
        for (std::size_t at = first; at <= d_now; ++at) {
            for (std::size_t input = 0; input < d_orders.size(); ++input) {
                x[input] = d_rows[input * d_length + at];
            }
            take(x, output_at(at));
        }
    }

    std::vector<std::vector<wide>> taps() const;
    void clear();

private:
    // A complex number in one register, on every target.
    using pair = double __attribute__((vector_size(16)));
    struct spread_tap {
        pair real;
        pair imaginary;
    };

    // The last input's newest sample comes last, as an equalizer has to wait for it.
    wide output_at(std::size_t at) const
    {
        pair by_real{};
        pair by_imaginary{};
        const spread_tap* tap = d_spread.data();
        const wide* end = &d_rows[at] + 1;
        for (const std::size_t order : d_orders) {
            for (const wide* sample = end - order; sample != end; ++sample, ++tap) {
                pair x;
                std::memcpy(&x, sample, sizeof x);
                by_real += x * tap->real;
                by_imaginary += x * tap->imaginary;
            }
            end += d_length;
        }
        return {by_real[0] - by_imaginary[1], by_real[1] + by_imaginary[0]};
    }
    void fold(std::size_t end);
    void rewind();

    std::vector<std::size_t> d_orders;
    std::size_t d_longest; // order
    std::size_t d_kept;
    std::size_t d_length;
    std::vector<wide> d_rows; // each input, then the desired signal; oldest first
    std::size_t d_now = 0;
    std::size_t d_run = 0; // the last instants, which were learned from and are not folded in yet
    simd::planes<std::complex<float>> d_block;
    std::vector<simd::split<std::complex<float>>> d_block_starts;
    normal_equations<std::complex<float>> d_equations;
    double d_memory = 1;
    std::vector<wide> d_taps;
    std::vector<spread_tap> d_spread; // by input, oldest first
    std::vector<wide> d_step;
    std::vector<wide> d_momentum; // the sum of earlier steps, fading with the memory
    double d_decay = 0;           // since the last solve
};

} // namespace gr::ortho

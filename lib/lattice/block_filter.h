// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/normal_equations.h"

namespace gr::ortho
{

/// An FIR filter on several inputs whose least-squares taps are solved now and then. It keeps its
/// recent inputs, so that another filter can take over from it.
///
/// Instants come one at a time, or in runs. A run's inputs are given and filtered together, except
/// for the feedback, which depends on the outputs.
class block_filter
{
public:
    using wide = std::complex<double>;
    using narrow = std::complex<float>;

    static constexpr std::size_t longest_run = simd::max_lanes;

    /// The feedback, if any, is the last input. `kept` is how many instants replay() goes over.
    block_filter(const std::vector<std::size_t>& orders, bool has_feedback, std::size_t kept);

    /// Begins an instant.
    void push(const wide* x)
    {
        make_room();
        ++d_now;
        for (std::size_t input = 0; input < d_orders.size(); ++input) {
            d_rows[input].set(d_now, narrow(x[input]));
        }
    }
    wide output() const { return output_at(d_now); }

    /// Returns how many more instants may be written to ahead().
    std::size_t make_room()
    {
        if (d_now + 1 == d_length) {
            rewind();
        }
        return d_length - 1 - d_now;
    }
    /// An input's samples from the next instant on.
    simd::split<narrow> ahead(std::size_t input) { return d_rows[input] + (d_now + 1); }
    /// Filters so many of them. The run may be left at any instant, and solve() ends it.
    void begin_run(std::size_t count);
    class runner;
    wide first_feedback_tap() const { return d_has_feedback ? d_taps[d_delayed.size()] : 0.0; }
    /// A runner has learned from so many instants.
    void advance(std::size_t count)
    {
        d_now += count;
        d_unfolded += count;
    }

    /// Each instant ends with one of these two.
    void learn(wide desired)
    {
        d_rows[d_orders.size()].set(d_now, narrow(desired));
        ++d_unfolded;
    }
    void skip()
    {
        if (d_unfolded > 0) {
            fold(d_now);
        }
    }

    /// In instants. It applies to all that has not been folded in yet.
    void set_memory(double memory) { d_memory = memory; }
    /// Whether to save time by folding in only the newer half of each block.
    void set_sparing(bool is_sparing) { d_is_sparing = is_sparing; }
    /// Adds what was learned to the normal equations.
    void fold() { fold(d_now + 1); }
    /// Renews the taps. Returns how far they went on in the direction of their earlier steps, as a
    /// share of those: positive if they trail a channel that moves, negative if they follow noise.
    double solve();
    /// Drops all that was learned, and keeps the taps and the inputs.
    void forget()
    {
        d_unfolded = 0;
        d_equations.clear();
    }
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
            d_rows[input].clear(first);
        }
        for (std::size_t at = first; at <= d_now; ++at) {
            for (std::size_t input = 0; input < d_orders.size(); ++input) {
                x[input] = d_rows[input][at];
            }
            take(x, output_at(at));
        }
    }

    std::vector<std::vector<wide>> taps() const;
    void clear();

private:
    // Two complex numbers in one register, on every target.
    using quad = float __attribute__((vector_size(16)));
    struct tap_pair {
        quad real;
        quad imaginary; ///< with the signs that a product needs
    };

    wide output_at(std::size_t at) const;
    void spread_taps();
    void fold(std::size_t end);
    void rewind();

    simd::primitives<narrow> d_simd = simd::primitives<narrow>::get();
    std::vector<std::size_t> d_orders;
    bool d_has_feedback;
    std::size_t d_longest; // order
    std::size_t d_kept;
    std::size_t d_length;
    simd::planes<narrow> d_rows; // each input, then the desired signal; oldest first
    std::size_t d_now = 0;
    std::size_t d_unfolded = 0; // the last instants, which were learned from
    std::vector<simd::split<narrow>> d_block_starts;
    normal_equations<narrow> d_equations;
    double d_memory = 1;
    bool d_is_sparing = false;
    std::vector<wide> d_taps; // by input, then lag
    std::vector<wide> d_step;
    std::vector<wide> d_momentum; // the sum of earlier steps, fading with the memory
    double d_decay = 0;           // since the last solve

    std::vector<narrow> d_conjugate_taps;
    std::vector<simd::split<narrow>> d_delayed; // what each forward tap multiplies in this run
    simd::planes<narrow> d_forward{1, longest_run};
    std::vector<tap_pair> d_older_taps; // of the feedback, from the last to the second
    // Each fed-back value with the one before it. A load that spanned two stores would stall.
    std::vector<quad> d_fed_pairs;
};

/// Goes through the instants of a run, each with a next() and a learn().
class block_filter::runner
{
public:
    /// `index` is that of the filter's next instant within the run.
    runner(block_filter& filter, std::size_t index)
        : d_forward(filter.d_forward[0] + index), d_fed(filter.ahead(filter.d_orders.size() - 1)),
          d_desired(filter.ahead(filter.d_orders.size())),
          d_pairs(filter.d_has_feedback ? &filter.d_fed_pairs[filter.d_orders.back() + index]
                                        : nullptr),
          d_older_taps(filter.d_older_taps)
    {
    }

    /// The output, but for the part of `fed_back` itself. That is the last thing that an equalizer
    /// comes to know, so it is left to multiply it by first_feedback_tap() as late as it can.
    wide next(wide fed_back) const
    {
        const wide forward = d_forward[d_at];
        if (d_pairs == nullptr) {
            return forward;
        }
        const narrow newest(fed_back);
        d_fed.set(d_at, newest);
        quad* const now = d_pairs + d_at;
        *now = quad{newest.real(), newest.imag(), now[-1][0], now[-1][1]};
        quad by_real{};
        quad by_imaginary{};
        // The oldest first, so that little is left to do once the newer ones are known.
        const quad* pair = now + 1 - 2 * d_older_taps.size();
        for (const tap_pair& taps : d_older_taps) {
            by_real += *pair * taps.real;
            by_imaginary += *pair * taps.imaginary;
            pair += 2;
        }
        const quad older =
            by_real + quad{by_imaginary[1], by_imaginary[0], by_imaginary[3], by_imaginary[2]};
        return forward + wide(older[0] + older[2], older[1] + older[3]);
    }
    void learn(wide desired) { d_desired.set(d_at++, narrow(desired)); }

private:
    simd::split<narrow> d_forward;
    simd::split<narrow> d_fed;
    simd::split<narrow> d_desired;
    quad* d_pairs;
    const std::vector<tap_pair>& d_older_taps;
    std::size_t d_at = 0;
};

} // namespace gr::ortho

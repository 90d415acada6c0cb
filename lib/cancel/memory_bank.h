// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/dense_gram.h"
#include "cancel/toeplitz_gram.h"

#include <array>
#include <optional>
#include <variant>

namespace gr::ortho::cancel
{

/// Weighted least-squares fits of one path, with memories a factor of 4 apart, and the choice
/// among them. For each block of regressors X and a priori errors e, each fit takes the step
///
///     R <- keep R + weight X^H X,    w <- w + R^-1 weight X^H e.
///
/// The weight is the inverse of the power that the block's own fit leaves, so a pause in the
/// wanted signal counts for more than a burst.
///
/// A short memory can lower the error by cancelling the wanted signal. So taps are judged on the
/// block after the next, and the longest memory serves until another has beaten it by more than
/// chance would allow (Page's CUSUM test).
template <class T>
class memory_bank
{
public:
    using wide = wide_t<T>;
    using vector = simd::split<wide>;

    explicit memory_bank(const shape& sizes);

    /// With a memory given there is nothing to choose.
    void set_memory(std::optional<double> memory);
    void clear();

    /// `error` is what taps() left of the block. Neither it nor the lines have a mean.
    void learn(const simd::split<T>* lines, simd::split<T> error, std::size_t n);

    /// Whether the chosen fit explains more than it would of an unrelated signal. Until then the
    /// taps are zeros: those fitted to a faint reference are huge, and roar when it gets loud.
    bool beats_chance() const { return d_trust > 0; }
    vector taps() const { return beats_chance() ? d_fits[d_chosen].taps() : d_zeros[0]; }
    /// The last block suggests that the path jumped. Short blocks would show it soonest.
    bool is_surprised() const { return d_is_surprised; }
    double memory_in_use() const { return d_fits[d_chosen].span; }

private:
    struct fit {
        static constexpr std::size_t rows = 4;

        double memory;
        simd::planes<wide> vectors;
        double span = 0;      // the samples that it rests on
        double evidence = 0;  // that it is better than the longest
        bool is_idle = false; // its memory is shorter than a block, so the first fit stands for it

        vector taps() const { return vectors[0]; }
        vector earlier_taps() const { return vectors[1]; }
        vector unsolved() const { return vectors[2]; }
        vector cross() const { return vectors[3]; } // the weighted sum of X^H received
    };

    template <class Gram>
    void learn(Gram& gram, double energy, std::size_t n);
    double noise_of_a_fit(double scatter);
    double usual_noise() const;
    void watch_for_a_jump(double surprise);
    template <class Gram>
    void judge(Gram& gram, double noise);
    template <class Gram>
    void choose(Gram& gram);
    template <class Gram>
    void copy(Gram& gram, std::size_t from, std::size_t to);
    void subtract(vector a, vector b, vector out) const;
    double inner(vector a, vector b) const { return std::real(d_simd.dot(a, b, d_size)); }

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    loops<T> d_loops = loops<T>::get();
    std::size_t d_size;
    std::vector<fit> d_fits; // the latest block's own first, the longest last
    std::variant<dense_gram<T>, toeplitz_gram<T>> d_gram;
    simd::planes<wide> d_scratch;
    simd::planes<wide> d_zeros;
    std::optional<double> d_memory;
    std::array<double, 5> d_scatters{};
    std::size_t d_blocks = 0;
    double d_concentration = 0; // the share of a fit's noise that one direction holds
    std::size_t d_chosen;
    std::size_t d_suspicion = 0; // the blocks in which a change still counts as a jump
    bool d_is_surprised = false;
    std::size_t d_trust = 0; // the blocks for which the taps still serve
};

} // namespace gr::ortho::cancel

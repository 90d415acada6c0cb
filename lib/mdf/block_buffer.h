// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "dsp/learning_gate.h"
#include "dsp/samples.h"

namespace gr::ortho
{

/// Gathers an input and a desired signal into blocks, with bad samples zeroed and counted.
template <class T>
class block_buffer
{
public:
    block_buffer(std::size_t block_size, learning_gate gate)
        : x(block_size), d(block_size), d_gate(gate), d_learnable(block_size, 1)
    {
    }

    /// Where the next sample goes, and how many the block still takes.
    std::size_t filled() const { return d_filled; }
    std::size_t room() const { return x.size() - d_filled; }

    /// Returns true only if no sample was bad, and none of the desired signal silent.
    bool admit(const T* input, const T* desired, std::size_t n, bool adapt)
    {
        const auto take = [&](const T* from, const samples<T>& to) {
            return d_simd.deinterleave(reinterpret_cast<const float*>(from), to.floats(d_filled),
                                       samples<T>::parts * n);
        };
        const simd::levels of_input = take(input, x);
        const simd::levels of_desired = take(desired, d);
        const bool is_usual = of_input.energy + of_desired.energy <= bad_power / 2 &&
                              of_desired.least_power > silent_power;
        const bool plain = is_usual && d_gate.is_idle() && adapt;
        for (std::size_t i = d_filled + (plain ? n - 1 : 0); i < d_filled + n; ++i) {
            const bool x_is_bad = clean(x[i]);
            const bool d_is_bad = clean(d[i]);
            if (!d_gate.admits({x_is_bad, d_is_bad, power_of(x[i]) <= silent_power,
                                power_of(d[i]) <= silent_power}) ||
                !adapt) {
                d_learnable[i] = 0;
                ++d_masked;
            }
        }
        d_filled += n;
        return is_usual;
    }

    /// How many samples of the block so far must not be learned from.
    std::size_t masked() const { return d_masked; }
    /// Zeroes the errors that must not be learned from.
    void mask(T* error) const
    {
        for (std::size_t i = 0; d_masked > 0 && i < x.size(); ++i) {
            error[i] = d_learnable[i] != 0 ? error[i] : T{};
        }
    }

    /// Also masks what another input's buffer does.
    void mask_like(const block_buffer& other)
    {
        for (std::size_t i = 0; other.d_masked > 0 && i < d_filled; ++i) {
            if (d_learnable[i] != 0 && other.d_learnable[i] == 0) {
                d_learnable[i] = 0;
                ++d_masked;
            }
        }
    }

    void next_block()
    {
        if (d_masked > 0) {
            std::fill(d_learnable.begin(), d_learnable.end(), 1);
        }
        d_filled = d_masked = 0;
    }

    std::uint64_t bad_samples() const { return d_bad_samples; }
    void reset()
    {
        next_block();
        d_gate.reset();
        d_bad_samples = 0;
    }

    samples<T> x;
    samples<T> d;

private:
    bool clean(T& sample)
    {
        const std::uint64_t before = d_bad_samples;
        sample = clean_sample(sample, d_bad_samples);
        return d_bad_samples != before;
    }

    simd::primitives<float> d_simd = simd::primitives<float>::get();
    learning_gate d_gate;
    std::vector<char> d_learnable;
    std::size_t d_filled = 0;
    std::size_t d_masked = 0;
    std::uint64_t d_bad_samples = 0;
};

} // namespace gr::ortho

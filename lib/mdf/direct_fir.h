// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/primitives.h"

namespace gr::ortho
{

/// Convolves a block piece by piece, as its samples come, with as many taps as it has samples.
template <class T>
class direct_fir
{
public:
    explicit direct_fir(std::size_t length) : d_window(2, 2 * length), d_weights(length)
    {
        find_lags();
    }
    direct_fir(const direct_fir& other)
        : d_simd(other.d_simd), d_window(other.d_window), d_weights(other.d_weights)
    {
        find_lags();
    }

    void set_taps(const T* taps)
    {
        std::transform(taps, taps + length(), d_weights.begin(), conjugate<T>);
    }
    void start_block(const T* previous) { d_simd.deinterleave(previous, d_window[0], length()); }

    /// For samples [at, at + n) of the block.
    void filter(const T* in, std::size_t at, std::size_t n, T* out)
    {
        d_simd.deinterleave(in, d_lagged[0] + at, n);
        d_simd.combine(d_window[1], nullptr, {d_lagged.data(), d_weights.data(), length(), at}, n);
        d_simd.interleave(d_window[1], out, n);
    }

private:
    std::size_t length() const { return d_weights.size(); }
    void find_lags()
    {
        for (std::size_t lag = 0; lag < length(); ++lag) {
            d_lagged.push_back(d_window[0] + (length() - lag));
        }
    }

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    simd::planes<T> d_window; // the last two blocks, and the output
    std::vector<simd::split<T>> d_lagged;
    std::vector<T> d_weights;
};

} // namespace gr::ortho

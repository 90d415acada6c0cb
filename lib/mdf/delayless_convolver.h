// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mdf/direct_fir.h"
#include "mdf/embedding.h"
#include "mdf/spectra.h"

namespace gr::ortho
{

/// Figure 5 of Merched and Sayed. The first R taps are convolved directly. The others reach only
/// into earlier blocks of R samples, so their share of a block is known before it begins.
template <class T>
class delayless_convolver
{
public:
    /// `taps` is a multiple of R.
    delayless_convolver(std::size_t taps, std::size_t r)
        : d_head(r), d_embedding(r), d_later(taps / r - 1),
          d_weights(d_later + 1, d_embedding.bins()), d_inputs(d_later + 1, d_embedding.bins()),
          d_window(2 * r), d_tail(r)
    {
    }

    void set_taps(const T* taps)
    {
        const std::size_t r = d_tail.size();
        d_head.set_taps(taps);
        for (std::size_t p = 0; p < d_later; ++p) {
            d_embedding.from_taps(taps + (p + 1) * r, r, d_weights[p]);
        }
        d_tail_is_ready = false;
    }

    void filter(const T* in, T* out, std::size_t n)
    {
        const std::size_t r = d_tail.size();
        while (n > 0) {
            if (!d_tail_is_ready) {
                const auto sum = d_weights[d_later];
                d_loops.filter(sum, d_weights.rows(), d_inputs.rows(), d_later, d_embedding.bins());
                d_embedding.output(sum, d_tail.data());
                d_head.start_block(d_window.data());
                d_tail_is_ready = true;
            }
            const std::size_t count = std::min(n, r - d_filled);
            std::copy_n(in, count, &d_window[r + d_filled]);
            d_head.filter(in, d_filled, count, out);
            for (std::size_t i = 0; i < count; ++i) {
                out[i] += d_tail[d_filled + i];
            }
            in += count;
            out += count;
            n -= count;
            d_filled = (d_filled + count) % r;
            if (d_filled == 0) {
                d_embedding.input(d_window.data(), d_inputs.advance());
                d_window.advance(r);
                d_tail_is_ready = false;
            }
        }
    }

    void clear_history()
    {
        d_inputs.clear();
        d_window.clear();
        d_filled = 0;
        d_tail_is_ready = false;
    }

private:
    spectrum_loops<bin> d_loops = spectrum_loops<bin>::get();
    direct_fir<T> d_head;
    embedding<T> d_embedding;
    std::size_t d_later; // partitions after the first
    simd::planes<bin> d_weights;
    spectrum_history<bin> d_inputs;
    samples<T> d_window;
    samples<T> d_tail;
    std::size_t d_filled = 0;
    bool d_tail_is_ready = false;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/real_transform.h"

namespace gr::ortho
{

enum class transform_kind { fourier, cosine, hartley };

/// Where M taps, their input and their output sit in a matrix that a transform diagonalizes
/// (Merched and Sayed, 2000). Blocks here run oldest sample first.
struct embedding_layout {
    transform_kind kind;
    std::size_t size;
    std::size_t input_at;
    std::size_t input_length; ///< it ends with the newest sample
    std::size_t output_at;
    std::size_t taps_at; ///< reversed, unless the transform is Fourier's

    static embedding_layout fourier(std::size_t m)
    {
        return {transform_kind::fourier, 2 * m, 0, 2 * m, m, 0};
    }

    /// The matrix is Toeplitz plus Hankel. Taps and output half a block in keep the mirrored taps
    /// and the Hankel part off the rows that count, for any size from 3M. The paper takes 3.5M.
    static embedding_layout cosine(std::size_t m)
    {
        const std::size_t half = (m + 1) / 2;
        return {transform_kind::cosine,
                fast_fft_size(2 * half + 2 * m - 1),
                2 * half,
                2 * m - 1,
                half,
                half};
    }

    /// A symmetric circulant. The paper's size, 3M, is exact only for M = 2.
    static embedding_layout hartley(std::size_t m)
    {
        const std::size_t half = (m + 1) / 2;
        return {transform_kind::hartley, 4 * m, half, 2 * m - 1, 0, half};
    }
};

/// Moves blocks and taps into and out of the transform domain, in which filtering is a product.
template <class T, class B = bin>
class embedding
{
public:
    embedding(std::size_t block_size, const embedding_layout& layout)
        : d_block_size(block_size), d_layout(layout), d_transform(make_transform(layout)),
          d_taps(block_size)
    {
    }
    explicit embedding(std::size_t block_size)
        : embedding(block_size, embedding_layout::fourier(block_size))
    {
    }

    std::size_t bins() const { return d_transform.bins(); }
    float round_trip() const { return d_transform.round_trip(); }

    /// From the last two blocks.
    void input(const T* window, simd::split<B> spectrum)
    {
        const std::size_t length = d_layout.input_length;
        place(window + 2 * d_block_size - length, d_layout.input_at, length, spectrum);
    }

    /// Places a block where the output is, as the gradient needs its error.
    void error(const T* block, simd::split<B> spectrum)
    {
        place(block, d_layout.output_at, d_block_size, spectrum);
    }

    void output(simd::split<B> spectrum, T* block) { take(spectrum, d_layout.output_at, block); }
    /// For overlap-add, what the last output() leaves for the next block.
    void overlap(T* block) const { take(0, block); }

    void from_taps(const T* taps, std::size_t count, simd::split<B> weights)
    {
        if constexpr (is_complex<B>) {
            place(taps, 0, count, weights);
        } else {
            d_transform.time.clear();
            for (std::size_t i = 0; i < count; ++i) {
                d_transform.time[position(i)] = d_transform.time[mirror(i)] = taps[i];
            }
            d_transform.forward(weights);
        }
    }

    /// The M taps nearest to any weights.
    void to_taps(simd::split<B> weights, T* taps)
    {
        if constexpr (is_complex<B>) {
            take(weights, 0, taps);
        } else {
            d_transform.inverse(weights);
            for (std::size_t i = 0; i < d_block_size; ++i) {
                taps[i] = (d_transform.time[position(i)] + d_transform.time[mirror(i)]) /
                          (2 * d_transform.round_trip());
            }
        }
    }

    /// Makes the weights those of `count` taps.
    void constrain(simd::split<B> weights, std::size_t count)
    {
        to_taps(weights, d_taps.data());
        from_taps(d_taps.data(), count, weights);
    }

private:
    using transform_type = std::conditional_t<is_complex<B>, transform<T>, real_transform>;

    static transform_type make_transform(const embedding_layout& layout)
    {
        if constexpr (is_complex<B>) {
            return transform<T>(layout.size);
        } else {
            return {layout.size, layout.kind == transform_kind::cosine};
        }
    }

    std::size_t position(std::size_t tap) const
    {
        return d_layout.taps_at + d_block_size - 1 - tap;
    }
    std::size_t mirror(std::size_t tap) const
    {
        const bool is_hartley = d_layout.kind == transform_kind::hartley;
        return is_hartley ? d_layout.size - position(tap) : position(tap);
    }

    void place(const T* from, std::size_t at, std::size_t count, simd::split<B> spectrum)
    {
        T* time = d_transform.time.data();
        std::fill_n(time, at, T{});
        std::copy_n(from, count, time + at);
        std::fill(time + at + count, time + d_layout.size, T{});
        d_transform.forward(spectrum);
    }

    void take(simd::split<B> spectrum, std::size_t at, T* block)
    {
        d_transform.inverse(spectrum);
        take(at, block);
    }

    void take(std::size_t at, T* block) const
    {
        const float scale = 1 / d_transform.round_trip();
        const float* from = d_transform.time.floats(at).re;
        auto* to = reinterpret_cast<float*>(block);
        for (std::size_t i = 0; i < samples<T>::parts * d_block_size; ++i) {
            to[i] = from[i] * scale;
        }
    }

    std::size_t d_block_size;
    embedding_layout d_layout;
    transform_type d_transform;
    samples<T> d_taps;
};

} // namespace gr::ortho

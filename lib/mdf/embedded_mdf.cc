// SPDX-License-Identifier: GPL-3.0-or-later
#include "mdf/embedding.h"
#include "mdf/mdf_structure.h"
#include "mdf/normalizer.h"
#include "mdf/spectra.h"

namespace gr::ortho
{
namespace
{

/// Tables I to III of Merched and Sayed, and the overlap-add form of section V.
template <class T, class B>
class embedded_mdf final : public mdf_structure<T>
{
public:
    embedded_mdf(std::size_t taps, std::size_t block_size, const embedding_layout& layout,
                 bool overlap_add, bool guarded)
        : d_taps(taps), d_block_size(block_size), d_count((taps + block_size - 1) / block_size),
          d_overlap_add(overlap_add), d_embedding(block_size, layout), d_bins(d_embedding.bins()),
          d_weights(d_count, d_bins), d_scratch(1, d_bins), d_inputs(d_count, d_bins),
          d_blocks(overlap_add ? d_count + 1 : 1, d_bins),
          d_normalizer(d_count, d_bins, d_embedding.round_trip(), guarded),
          d_window(2 * block_size), d_overlap(block_size)
    {
    }

    void push(const T* x) override
    {
        if (!d_overlap_add) {
            std::copy_n(x, d_block_size, d_window.advance(d_block_size));
            d_embedding.input(d_window.data(), d_inputs.advance());
            return;
        }
        // The gradient's regressor is X(n) + J X(n - 1).
        d_embedding.error(x, d_blocks.advance());
        const auto both = d_inputs.advance();
        for (std::size_t i = 0; i < d_bins; ++i) {
            both.set(i, d_blocks[0][i] + d_blocks[1][i] * (i % 2 == 0 ? 1.0F : -1.0F));
        }
    }

    void filter(T* estimate) override
    {
        convolve(d_overlap_add ? d_blocks.rows() : d_inputs.rows(), estimate);
        if (d_overlap_add) {
            for (std::size_t i = 0; i < d_block_size; ++i) {
                estimate[i] += d_overlap[i];
            }
            d_embedding.overlap(d_overlap.data());
        }
    }

    bool adapt(const T* error, double step, regularization limits,
               std::size_t constrain_interval) override
    {
        if (step == 0) {
            return false;
        }
        d_embedding.error(error, d_scratch[0]);
        if (!d_normalizer.apply(d_scratch[0], d_inputs.rows(), step, limits)) {
            return false;
        }
        d_loops.correlate(d_weights.rows(), 1, d_inputs.rows(), d_scratch[0], d_count, d_bins);
        // The partitions take turns, which spreads the cost evenly over the blocks.
        if (constrain_interval > 0) {
            for (std::size_t p = d_updates++ % constrain_interval; p < d_count;
                 p += constrain_interval) {
                d_embedding.constrain(d_weights[p], length_of(p));
            }
        }
        return true;
    }

    bool filter_again(T* estimate) override
    {
        convolve(d_inputs.rows(), estimate);
        return true;
    }

    void get_taps(T* taps) override
    {
        for (std::size_t p = 0; p < d_count; ++p) {
            d_embedding.to_taps(d_weights[p], taps + p * d_block_size);
        }
        std::fill(taps + d_taps, taps + d_count * d_block_size, T{});
    }

    void set_taps(const T* taps) override
    {
        for (std::size_t p = 0; p < d_count; ++p) {
            d_embedding.from_taps(taps + p * d_block_size, length_of(p), d_weights[p]);
        }
        if (d_overlap_add) {
            convolve(d_blocks.rows(), d_overlap.data());
            d_embedding.overlap(d_overlap.data());
        }
    }

    void reset() override
    {
        d_weights.clear();
        d_inputs.clear();
        d_blocks.clear();
        d_normalizer.reset();
        d_window.clear();
        d_overlap.clear();
        d_updates = 0;
    }

private:
    std::size_t length_of(std::size_t p) const
    {
        return std::min(d_block_size, d_taps - p * d_block_size);
    }

    void convolve(const simd::split<B>* inputs, T* out)
    {
        d_loops.filter(d_scratch[0], d_weights.rows(), inputs, d_count, d_bins);
        d_embedding.output(d_scratch[0], out);
    }

    spectrum_loops<B> d_loops = spectrum_loops<B>::get();
    std::size_t d_taps;
    std::size_t d_block_size;
    std::size_t d_count;
    bool d_overlap_add;
    embedding<T, B> d_embedding;
    std::size_t d_bins;
    simd::planes<B> d_weights;
    simd::planes<B> d_scratch;
    spectrum_history<B> d_inputs; // of two blocks each
    spectrum_history<B> d_blocks; // of one, for overlap-add
    normalizer<B> d_normalizer;
    samples<T> d_window;
    samples<T> d_overlap;
    std::size_t d_updates = 0;
};

} // namespace

template <class T>
polymorphic<mdf_structure<T>> make_embedded_mdf(const mdf_layout& layout)
{
    const std::size_t taps = layout.taps;
    const std::size_t block_size = layout.block_size;
    const std::string& structure = layout.structure;
    if constexpr (!is_complex<T>) {
        if (structure == "dct" || structure == "dht") {
            const auto placement = structure == "dct" ? embedding_layout::cosine(block_size)
                                                      : embedding_layout::hartley(block_size);
            return std::make_unique<embedded_mdf<T, float>>(taps, block_size, placement, false,
                                                            layout.guarded);
        }
    }
    return std::make_unique<embedded_mdf<T, bin>>(taps, block_size,
                                                  embedding_layout::fourier(block_size),
                                                  structure == "dft_ola", layout.guarded);
}

template polymorphic<mdf_structure<float>> make_embedded_mdf(const mdf_layout&);
template polymorphic<mdf_structure<bin>> make_embedded_mdf(const mdf_layout&);

} // namespace gr::ortho

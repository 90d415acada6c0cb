// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/loops.h"
#include "cancel/shape.h"
#include "dsp/transform.h"

#include <optional>

namespace gr::ortho::cancel
{

/// Filters the delay lines and adds them up, with no latency. A long filter applies its first
/// partition directly, and the others by overlap-save, since their input is known in time.
template <class T>
class path_filter
{
public:
    explicit path_filter(const shape& sizes)
        : d_shape(sizes), d_direct(sizes.is_partitioned() ? part : sizes.taps),
          d_later((sizes.taps - d_direct + part - 1) / part), d_weights(sizes.lines * d_direct),
          d_rows(d_weights.size()), d_responses(sizes.lines * d_later, 2 * part),
          d_inputs(d_responses), d_sum(1, 2 * part), d_tail(1, part)
    {
        if (d_later > 0) {
            d_fft.emplace(2 * part);
        }
    }

    /// Only between partitions.
    void set_taps(simd::split<wide_t<T>> taps)
    {
        for (std::size_t line = 0; line < d_shape.lines; ++line, taps = taps + d_shape.taps) {
            for (std::size_t k = 0; k < d_direct; ++k) {
                d_weights[line * d_direct + k] = conjugate(static_cast<T>(taps[k]));
            }
            for (std::size_t j = 0; d_fft && j < d_later; ++j) {
                const std::size_t first = (j + 1) * part;
                d_fft->time.clear();
                for (std::size_t k = first; k < std::min(first + part, d_shape.taps); ++k) {
                    d_fft->time[k - first] = static_cast<T>(taps[k]) / d_fft->round_trip();
                }
                d_fft->forward(d_responses[line * d_later + j]);
            }
        }
    }

    /// Forgets the input.
    void clear()
    {
        d_inputs.clear();
        d_phase = d_newest = 0;
    }

    /// The most samples that the next call may take.
    std::size_t room() const { return d_fft ? part - d_phase : SIZE_MAX; }

    /// Tap 0 meets lines[...][at] first.
    void filter(const simd::planes<T>& lines, std::size_t at, simd::split<T> out, std::size_t n)
    {
        if (d_rows[d_direct - 1].re != lines[0].re) { // at first, and in a copy
            for (std::size_t i = 0; i < d_rows.size(); ++i) {
                d_rows[i] = lines[i / d_direct] + (d_direct - 1 - i % d_direct);
            }
        }
        if (d_fft && d_phase == 0) {
            prepare_tail(*d_fft, lines, at);
        }
        const simd::split<T> tail = d_tail[0] + d_phase;
        d_simd.combine(out, d_fft ? &tail : nullptr,
                       {d_rows.data(), d_weights.data(), d_rows.size(), at - (d_direct - 1)}, n);
        d_phase = (d_phase + n) % part;
    }

private:
    static constexpr std::size_t part = shape::partition;

    void prepare_tail(transform<T>& fft, const simd::planes<T>& lines, std::size_t at)
    {
        d_newest = (d_newest + d_later - 1) % d_later;
        d_sum.clear();
        for (std::size_t line = 0; line < d_shape.lines; ++line) {
            const std::size_t first = line * d_later;
            d_simd.interleave(lines[line] + (at - 2 * part), fft.time.data(), 2 * part);
            fft.forward(d_inputs[first + d_newest]);
            for (std::size_t j = 0; j < d_later; ++j) {
                d_loops.add_products(d_sum[0], d_responses[first + j],
                                     d_inputs[first + (d_newest + j) % d_later], fft.bins());
            }
        }
        fft.inverse(d_sum[0]);
        d_simd.deinterleave(fft.time.data() + part, d_tail[0], part);
    }

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    loops<T> d_loops = loops<T>::get();
    shape d_shape;
    std::size_t d_direct; // taps of each line
    std::size_t d_later;  // partitions of each line
    std::vector<T> d_weights;
    std::vector<simd::split<T>> d_rows;
    std::optional<transform<T>> d_fft;
    simd::planes<bin> d_responses;
    simd::planes<bin> d_inputs; // a ring for each line
    simd::planes<bin> d_sum;
    simd::planes<T> d_tail;
    std::size_t d_phase = 0;
    std::size_t d_newest = 0;
};

} // namespace gr::ortho::cancel

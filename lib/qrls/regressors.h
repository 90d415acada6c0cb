// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/qrls_filter.h>

#include "qrls/unitary_transform.h"

#include <optional>

namespace gr::ortho
{

/// Turns input samples into the regressors that an algorithm sees, a batch at a time.
template <class T>
class regressors
{
public:
    regressors(const std::vector<long>& taps, const std::optional<std::string>& transform);

    std::size_t size() const { return d_size; }
    /// How many instants the next batch may have.
    std::size_t room() const;

    /// Sets one input's sample for instant k of the next batch.
    void put(std::size_t input, std::size_t k, T sample)
    {
        if (d_lines.empty()) {
            d_rows[k].set(input, sample);
        } else {
            d_lines[input].samples[0].set(d_next - k, sample);
        }
    }
    /// Ends a batch of n instants.
    const simd::split<T>* finish(std::size_t n);
    /// The regressor of the last instant.
    simd::split<T> last() const
    {
        return d_last_row ? d_rows[*d_last_row] : d_lines[0].samples[0] + (d_next + 1);
    }

    /// Convert the weights of all inputs between the transform domain and FIR taps, in place.
    void to_taps(simd::split<T> theta);
    void from_taps(simd::split<T> taps);
    void reset();

private:
    /// Rounding builds up in a sliding transform, so it is computed anew this often.
    static constexpr std::size_t period = 256;

    struct line {
        std::size_t length;
        std::size_t offset;      // in the regressor
        simd::planes<T> samples; // newest first, with room for a period before them
    };

    void refresh();

    qrls_loops<T> d_loops = qrls_loops<T>::get();
    std::size_t d_size;
    std::vector<line> d_lines; // none if the inputs are the regressor
    std::vector<unitary_transform<T>> d_transforms;
    simd::planes<T> d_rows;
    std::vector<simd::split<T>> d_views;       // scratch for finish()
    std::optional<std::size_t> d_last_row = 0; // none if the delay line itself is the regressor
    std::size_t d_next = period - 1;           // where the next sample goes
};

} // namespace gr::ortho

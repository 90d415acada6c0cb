// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/transversal.h"

#include "dsp/divergence.h"

#include <cmath>

namespace gr::ortho
{

template <class T>
transversal<T>::transversal(const lattice_shape& shape)
    : d_shape(shape), d_history(shape.blocks() * shape.channels()), d_taps(d_history.size()),
      d_filters(2 * shape.lanes() + 3, shape.stages.size() + 1)
{
}

// Runs the lattice on the filters that make its errors, in place of the errors themselves.
template <class T>
void transversal<T>::convert(const lattice_engine<T>& engine)
{
    const std::size_t channels = d_shape.channels();
    const std::size_t size = d_shape.stages.size();
    const auto forward = [&](std::size_t lane) { return d_filters[lane]; };
    const auto backward = [&](std::size_t chain) { return d_filters[channels + 1 + chain]; };
    const auto gain = d_filters[2 * channels + 1];
    const auto last = d_filters[2 * channels + 2];
    const auto late = d_filters[2 * channels + 3];
    const auto taken = d_filters[2 * channels + 4];

    d_filters.clear();
    for (std::size_t lane = 0; lane < channels; ++lane) {
        forward(lane).set(d_shape.offsets[lane], 1);
    }
    for (std::size_t stage = 0; stage < size; ++stage) {
        const auto [block, chains, joined] = d_shape.stages[stage];
        for (std::size_t chain = joined; chain < chains; ++chain) {
            backward(chain).copy_from(forward(chain), size);
        }
        last.copy_from(backward(chains - 1), size);

        // Undoing the last RLS step gives this filter as it was one sample ago. Then delay it.
        const auto added = engine.added_by(stage);
        taken.copy_from(last, size);
        d_simd.add_scaled(taken, added.prior, gain, size);
        (late + 1).copy_from(taken, size - 1);
        for (const std::size_t offset : d_shape.offsets) {
            late.set(offset, 0);
        }
        d_simd.add_scaled(gain, conjugate(added.gain), last, size);

        for (std::size_t lane = channels + 1; lane-- > 0;) {
            const auto source = lane == 0 ? late : lane < chains ? backward(lane - 1) : last;
            const auto reflections = engine.cell(stage, lane);
            if (lane < chains) {
                backward(lane).copy_from(source, size);
                d_simd.add_scaled(backward(lane), -reflections.backward, forward(lane), size);
            }
            d_simd.add_scaled(forward(lane), -reflections.forward, source, size);
        }
    }
    for (std::size_t lane = 0; lane < channels; ++lane) {
        for (std::size_t lag = 0; lag < d_shape.orders[lane]; ++lag) {
            const wide value = -forward(channels)[d_shape.offsets[lane] + lag];
            d_taps[lag * channels + lane] = is_runaway(value) ? wide{} : value;
        }
    }
}

template <class T>
wide_t<T> transversal<T>::output() const
{
    const std::size_t start = d_newest * d_shape.channels();
    const std::size_t before_wrap = d_history.size() - start;
    wide sum{};
    for (std::size_t i = 0; i < before_wrap; ++i) {
        sum += times(d_taps[i], d_history[start + i]);
    }
    for (std::size_t i = 0; i < start; ++i) {
        sum += times(d_taps[before_wrap + i], d_history[i]);
    }
    return sum;
}

template class transversal<float>;
template class transversal<std::complex<float>>;

} // namespace gr::ortho

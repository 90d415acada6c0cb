// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/input_guard.h"

#include <vector>

namespace gr::ortho
{

/// Guarded input, through optional fractional delays, as the sensors x taps rows of x(k).
template <class T>
class snapshots
{
public:
    /// Half the length of the interpolator, less one: the least delay that it can give.
    static constexpr std::size_t least_delay = 23;

    /// `max_delay` of 0 means no presteering.
    snapshots(std::size_t sensors, std::size_t taps, std::size_t max_delay = 0);
    snapshots(const snapshots& other);
    snapshots(snapshots&&) noexcept = default;

    /// One delay for each sensor, in samples, from least_delay to max_delay.
    void set_delays(const std::vector<double>& delays);
    /// A sensor's presteering as FIR taps; {1} without presteering.
    std::vector<T> presteering(std::size_t sensor) const;

    /// Takes in[.][first, first + n), n <= chunk_size. rows()[m * taps + k][i] is then sensor m,
    /// k samples before instant i.
    void push(const T* const* in, std::size_t first, std::size_t n);
    const simd::split<T>* rows() const { return d_rows.data(); }

    /// How many samples before an instant reach its snapshot.
    std::size_t history() const { return d_history; }
    input_guard<T>& guard() { return d_guard; }
    const input_guard<T>& guard() const { return d_guard; }
    void reset();

private:
    static constexpr std::size_t interpolator_length = 2 * (least_delay + 1);

    struct interpolator {
        std::size_t whole_delay = 0;
        std::vector<T> taps;
        std::vector<simd::split<T>> rows;
    };

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    std::size_t d_taps;
    std::size_t d_history;
    std::size_t d_last_length = 0;
    input_guard<T> d_guard;
    simd::planes<T> d_raw;
    simd::planes<T> d_delayed;
    std::vector<interpolator> d_interpolators;
    std::vector<simd::split<T>> d_rows;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/clean_sample.h"
#include "simd/primitives.h"

namespace gr::ortho
{

/// A stretch of each antenna's samples, made orthonormal by modified Gram-Schmidt. An interferer
/// then weighs no more than the noise in any other direction.
///
/// Each row has a column of its own after the samples. It loads the diagonal of the covariance, and
/// ends up holding the whitening matrix.
template <class T>
class burst_whitener
{
public:
    burst_whitener(std::size_t antennas, std::size_t length)
        : d_length(length), d_width(simd::round_up(length + antennas, simd::max_lanes)),
          d_rows(antennas, d_width)
    {
    }

    simd::split<T> operator[](std::size_t antenna) const { return d_rows[antenna]; }
    const simd::split<T>* rows() const { return d_rows.rows(); }
    std::size_t size() const { return d_rows.size(); }
    std::size_t width() const { return d_width; }

    /// For new samples. Adds `relative` times each row's energy, and `absolute`, to the diagonal.
    void load(double relative, double absolute = 0)
    {
        for (std::size_t m = 0; m < size(); ++m) {
            (d_rows[m] + d_length).clear(d_width - d_length);
            const double loading = relative * energy(m) + absolute + silent_power;
            d_rows[m].set(d_length + m, static_cast<real_t<T>>(std::sqrt(loading)));
        }
    }

    void whiten()
    {
        for (std::size_t m = 0; m < size(); ++m) {
            for (std::size_t earlier = 0; earlier < m; ++earlier) {
                remove(d_rows[earlier], d_rows[m]);
            }
            d_simd.scale(d_rows[m], 1 / std::sqrt(energy(m)), d_width);
        }
    }

    /// Takes from `row` what lies along `unit`, and returns how much that was.
    T remove(simd::split<T> unit, simd::split<T> row) const
    {
        const T along = d_simd.dot(unit, row, d_width);
        d_simd.add_scaled(row, -along, unit, d_width);
        return along;
    }

    real_t<T> energy(std::size_t m) const
    {
        return d_simd.dot(d_rows[m], d_rows[m], d_width).real();
    }

    /// The whitened power of one value for each antenna, times an absolute loading.
    double whitened_power(const T* values) const
    {
        double power = 0;
        for (std::size_t m = 0; m < size(); ++m) {
            T sum = 0;
            for (std::size_t j = 0; j <= m; ++j) {
                sum += d_rows[m][d_length + j] * values[j];
            }
            power += power_of(sum);
        }
        return power;
    }

private:
    simd::primitives<T> d_simd = simd::primitives<T>::get();
    std::size_t d_length;
    std::size_t d_width;
    simd::planes<T> d_rows;
};

} // namespace gr::ortho

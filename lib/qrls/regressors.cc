// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/regressors.h"

#include <numeric>

namespace gr::ortho
{

template <class T>
regressors<T>::regressors(const std::vector<long>& taps,
                          const std::optional<std::string>& transform)
    : d_size(std::accumulate(taps.begin(), taps.end(), 0L)),
      d_rows(regression_batch<T>::most + 1, d_size), d_views(regression_batch<T>::most)
{
    if (d_size == taps.size()) {
        if (transform) {
            d_transforms.emplace_back(d_size, *transform);
        }
        return;
    }
    std::size_t offset = 0;
    for (const std::size_t length : taps) {
        d_lines.push_back({length, offset, {1, period + length}});
        offset += length;
        if (transform) {
            d_transforms.emplace_back(length, *transform);
        }
    }
}

template <class T>
std::size_t regressors<T>::room() const
{
    return std::min(regression_batch<T>::most, d_next + 1);
}

template <class T>
const simd::split<T>* regressors<T>::finish(std::size_t n)
{
    d_last_row = n - 1;
    if (d_lines.empty()) {
        for (std::size_t k = 0; k < n && !d_transforms.empty(); ++k) {
            d_transforms[0].forward(d_rows[k], d_rows[k]);
        }
        return d_rows.rows();
    }
    // One delay line with no transform needs no copy, unless refresh() is about to shift it.
    const bool ends_period = n == d_next + 1;
    const bool in_place = d_lines.size() == 1 && d_transforms.empty() && !ends_period;
    for (std::size_t input = 0; input < d_lines.size(); ++input) {
        const line& each = d_lines[input];
        if (!d_transforms.empty()) {
            d_loops.slide(d_transforms[input].bins(), each.samples[0] + d_next, d_rows.rows(),
                          each.offset, n);
            continue;
        }
        for (std::size_t k = 0; k < n; ++k) {
            d_views[k] = each.samples[0] + (d_next - k);
            if (!in_place) {
                (d_rows[k] + each.offset).copy_from(d_views[k], each.length);
            }
        }
    }
    if (ends_period) {
        refresh();
    } else {
        d_next -= n;
    }
    if (in_place) {
        d_last_row.reset();
        return d_views.data();
    }
    return d_rows.rows();
}

template <class T>
void regressors<T>::refresh()
{
    for (std::size_t input = 0; input < d_lines.size(); ++input) {
        const auto samples = d_lines[input].samples[0];
        const std::size_t length = d_lines[input].length;
        if (!d_transforms.empty()) {
            d_transforms[input].forward(samples, d_rows[regression_batch<T>::most]);
        }
        std::copy_backward(samples.re, samples.re + length, samples.re + period + length);
        if constexpr (is_complex<T>) {
            std::copy_backward(samples.im, samples.im + length, samples.im + period + length);
        }
    }
    d_next = period - 1;
}

template <class T>
void regressors<T>::to_taps(simd::split<T> theta)
{
    for (std::size_t i = 0; i < d_transforms.size(); ++i) {
        d_transforms[i].to_taps(theta + (d_lines.empty() ? 0 : d_lines[i].offset));
    }
}

template <class T>
void regressors<T>::from_taps(simd::split<T> taps)
{
    for (std::size_t i = 0; i < d_transforms.size(); ++i) {
        d_transforms[i].from_taps(taps + (d_lines.empty() ? 0 : d_lines[i].offset));
    }
}

template <class T>
void regressors<T>::reset()
{
    for (line& each : d_lines) {
        each.samples.clear();
    }
    d_rows.clear();
    refresh();
}

template class regressors<float>;
template class regressors<bin>;

} // namespace gr::ortho

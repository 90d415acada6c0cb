// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/snapshots.h"

#include "dsp/windowed_sinc.h"

namespace gr::ortho
{
namespace
{

// At 48 taps the interpolator's error is then under -60 dB up to 90 % of the Nyquist band.
constexpr double kaiser_beta = 7;

} // namespace

template <class T>
snapshots<T>::snapshots(std::size_t sensors, std::size_t taps, std::size_t max_delay)
    : d_taps(taps), d_history(taps - 1 + (max_delay > 0 ? max_delay + least_delay + 1 : 0)),
      d_guard(sensors, d_history + 1), d_raw(sensors, d_history + chunk_size),
      d_delayed(max_delay > 0 ? sensors : 0, taps - 1 + chunk_size),
      d_interpolators(d_delayed.size())
{
    const auto& lines = max_delay > 0 ? d_delayed : d_raw;
    for (std::size_t m = 0; m < sensors; ++m) {
        for (std::size_t k = 0; k < taps; ++k) {
            d_rows.push_back(lines[m] + (taps - 1 - k));
        }
    }
}

template <class T>
snapshots<T>::snapshots(const snapshots& other)
    : d_simd(other.d_simd), d_taps(other.d_taps), d_history(other.d_history),
      d_last_length(other.d_last_length), d_guard(other.d_guard), d_raw(other.d_raw),
      d_delayed(other.d_delayed), d_interpolators(other.d_interpolators), d_rows(other.d_rows)
{
    for (auto& row : d_rows) {
        row = d_interpolators.empty() ? d_raw.counterpart(row, other.d_raw)
                                      : d_delayed.counterpart(row, other.d_delayed);
    }
    for (interpolator& filter : d_interpolators) {
        for (auto& row : filter.rows) {
            row = d_raw.counterpart(row, other.d_raw);
        }
    }
}

template <class T>
void snapshots<T>::set_delays(const std::vector<double>& delays)
{
    for (std::size_t m = 0; m < d_interpolators.size(); ++m) {
        interpolator filter;
        filter.whole_delay = static_cast<std::size_t>(delays[m]) - least_delay;
        for (std::size_t k = 0; k < interpolator_length; ++k) {
            const std::size_t delay = filter.whole_delay + k;
            filter.taps.push_back(static_cast<float>(kaiser_sinc(
                static_cast<double>(delay) - delays[m], least_delay + 1.0, kaiser_beta)));
            filter.rows.push_back(d_raw[m] + (d_history - (d_taps - 1) - delay));
        }
        d_interpolators[m] = std::move(filter);
    }
}

template <class T>
std::vector<T> snapshots<T>::presteering(std::size_t sensor) const
{
    if (d_interpolators.empty()) {
        return {T{1}};
    }
    const interpolator& filter = d_interpolators[sensor];
    std::vector<T> taps(d_history + 2 - d_taps);
    std::copy(filter.taps.begin(), filter.taps.end(), &taps[filter.whole_delay]);
    return taps;
}

template <class T>
void snapshots<T>::push(const T* const* in, std::size_t first, std::size_t n)
{
    for (std::size_t m = 0; d_history > 0 && d_last_length > 0 && m < d_raw.size(); ++m) {
        d_raw[m].copy_from(d_raw[m] + d_last_length, d_history);
    }
    d_last_length = n;
    d_guard.admit(in, first, n, d_raw.rows(), d_history);

    // The taps' past is filtered afresh, so that new delays hold for a whole snapshot at once.
    for (std::size_t m = 0; m < d_interpolators.size(); ++m) {
        const interpolator& filter = d_interpolators[m];
        d_simd.combine(d_delayed[m], nullptr,
                       {filter.rows.data(), filter.taps.data(), interpolator_length, 0},
                       d_taps - 1 + n);
    }
}

template <class T>
void snapshots<T>::reset()
{
    d_raw.clear();
    d_guard.reset();
}

template class snapshots<float>;
template class snapshots<std::complex<float>>;

} // namespace gr::ortho

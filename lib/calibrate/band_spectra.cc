// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/band_spectra.h"

namespace gr::ortho
{
namespace
{

// A coherence needs some tens of segments. Past 256 bands a station is no easier to cut out.
std::size_t bands_for(std::size_t length)
{
    std::size_t bands = 16;
    while (bands < 256 && 48 * bands <= length) {
        bands *= 2;
    }
    return bands;
}

} // namespace

band_spectra::band_spectra(std::size_t channels, std::size_t length)
    : d_window(bands_for(length)), d_fft(bands()), d_segment(channels, bands()),
      d_powers(channels * bands()), d_cross(channels * max_anchors * bands())
{
    // A Hann window, whose alternating sign puts the lowest frequency in the first bin.
    for (std::size_t i = 0; i < bands(); ++i) {
        const double sine = std::sin(M_PI * static_cast<double>(i) / static_cast<double>(bands()));
        d_window[i] = static_cast<float>(i % 2 == 0 ? sine * sine : -sine * sine);
    }
}

void band_spectra::analyze(const std::vector<samples<bin>>& captures,
                           const std::vector<std::size_t>& order, const std::vector<long>& lags)
{
    std::fill(d_powers.begin(), d_powers.end(), 0);
    std::fill(d_cross.begin(), d_cross.end(), 0);
    d_segments = 0;
    const auto [earliest, latest] = std::minmax_element(lags.begin(), lags.end());
    const auto size = static_cast<long>(bands());
    const long end = static_cast<long>(captures[0].size()) - *latest;
    for (long start = -*earliest; start + size <= end; start += size / 2, ++d_segments) {
        for (const std::size_t channel : order) {
            const bin* x = &captures[channel][start + lags[channel]];
            for (long i = 0; i < size; ++i) {
                d_fft.time[i] = x[i] * d_window[i];
            }
            d_fft.forward(d_segment[channel]);
        }
        for (const std::size_t channel : order) {
            const auto own = d_segment[channel];
            for (long band = 0; band < size; ++band) {
                d_powers[channel * size + band] += power_of(own[band]);
            }
            for (std::size_t anchor = 0; anchor < std::min(max_anchors, order.size()); ++anchor) {
                const auto other = d_segment[order[anchor]];
                auto* sums = &d_cross[(channel * max_anchors + anchor) * size];
                for (long band = 0; band < size; ++band) {
                    sums[band] += times(own[band], std::conj(other[band]));
                }
            }
        }
    }
}

} // namespace gr::ortho

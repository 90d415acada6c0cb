// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"

namespace gr::ortho
{

/// The channels' powers and cross spectra in a few hundred bands, by Welch's method.
class band_spectra
{
public:
    /// Every channel is correlated with the first so many in the order given to analyze().
    static constexpr std::size_t max_anchors = 4;

    band_spectra(std::size_t channels, std::size_t length);

    /// Takes the channels in `order`, each advanced by its lag. The others are left at zero.
    void analyze(const std::vector<samples<bin>>& captures, const std::vector<std::size_t>& order,
                 const std::vector<long>& lags);

    /// Bands run from the lowest frequency to the highest.
    std::size_t bands() const { return d_window.size(); }
    double segments() const { return d_segments; }
    double power(std::size_t channel, std::size_t band) const
    {
        return d_powers[channel * bands() + band];
    }
    /// The sum of channel x conj(anchor), where `anchor` is a place in the order.
    std::complex<double> cross(std::size_t channel, std::size_t anchor, std::size_t band) const
    {
        return d_cross[(channel * max_anchors + anchor) * bands() + band];
    }

private:
    std::vector<float> d_window;
    transform<bin> d_fft;
    simd::planes<bin> d_segment; // a spectrum for each channel
    std::vector<double> d_powers;
    std::vector<std::complex<double>> d_cross;
    double d_segments = 0;
};

} // namespace gr::ortho

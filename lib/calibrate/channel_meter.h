// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibrate/wideband_meter.h"

#include <array>

namespace gr::ortho
{

/// Finds each channel's delay and gain against a reference channel, from one capture.
/// A wide source goes to the wideband_meter. A narrow one is correlated as a whole.
class channel_meter
{
public:
    channel_meter(std::size_t channels, std::size_t length, std::size_t max_delay);

    std::size_t length() const { return d_length; }
    bin* capture(std::size_t channel) { return d_captures[channel].data(); }

    /// Fills in all but the frequency. A channel that shares nothing is left uncorrected.
    /// Returns whether any two share a signal.
    bool measure(calibration& found);
    source_kind source() const { return d_source; }

private:
    struct match {
        double delay;
        std::complex<double> correlation; // the mean of x conj(reference) at that delay
    };

    void normalize(std::size_t channel);
    void analyze(std::size_t channel, bool whitens);
    bool measure_wide(std::size_t reference, calibration& found);
    bool measure_narrow(std::size_t reference, calibration& found);
    /// The lag of the highest correlation. All of that is left for height().
    long correlate(std::size_t channel, std::size_t reference);
    float height(long lag) const;
    match find(std::size_t channel, std::size_t reference);
    /// The cross spectrum's sums at a delay, weighted by 1, w and w^2.
    std::array<std::complex<double>, 3> moments(std::size_t channel, std::size_t reference,
                                                double delay) const;
    std::complex<double> correlation(std::size_t channel, std::size_t reference,
                                     double delay) const;
    double gain_magnitude(std::size_t channel, std::size_t reference,
                          const calibration& found) const;

    std::size_t d_length;
    std::size_t d_max_delay;
    transform<bin> d_fft;
    std::vector<samples<bin>> d_captures;
    simd::planes<bin> d_spectra; // of each capture at unit power, then the cross spectrum
    std::vector<double> d_rms;   // of each capture; 0 if it is silent
    std::vector<float> d_taper;
    std::vector<long> d_lags;
    std::vector<double> d_shares; // of the band, that each has in common with the reference
    std::vector<std::size_t> d_order;
    wideband_meter d_wideband;
    source_kind d_source = source_kind::noise;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/array_calibrator.h>

#include "dsp/transform.h"

#include <array>

namespace gr::ortho
{

/// Finds each channel's delay and gain against a reference channel, from one capture.
class channel_meter
{
public:
    /// Coherence below this is taken for no common signal.
    static constexpr double least_quality = 0.4;

    channel_meter(std::size_t channels, std::size_t length, std::size_t max_delay);

    std::size_t length() const { return d_length; }
    bin* capture(std::size_t channel) { return d_captures[channel].data(); }

    /// Fills in the delays, gains and quality. A channel that shares nothing gets 0 and 1.
    /// Returns whether any two share a signal.
    bool measure(calibration& found);
    /// Whether that signal was a tone, or filled under about 5% of the band.
    bool saw_narrow_source() const { return d_is_narrow; }

private:
    struct match {
        double delay;
        std::complex<double> correlation; // the mean of x conj(reference) at that delay
        bool is_narrow = false;
    };

    void analyze(std::size_t channel);
    bool measure_against(std::size_t reference, calibration& found);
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
    bool d_is_narrow = false;
};

} // namespace gr::ortho

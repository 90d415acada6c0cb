// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"

namespace gr::ortho
{

/// Correlates two windows of whatever is on the air.
class lag_finder
{
public:
    /// Paths to two antennas may differ by this many samples: 2 km at 2.4 MS/s, 100 m at 48.
    static constexpr long longest_path = 16;

    /// The highest peak of a correlation.
    struct peak {
        double lag = 0; ///< by which the channel is late
        std::complex<double> coherence;
        double uncertainty = HUGE_VAL; ///< of the lag, in samples; infinite unless the peak is
                                       ///< well over the noise and over every other
    };
    enum side { channel, reference };

    /// The window's length is a power of two.
    explicit lag_finder(long window);

    long window() const { return d_window; }

    /// Takes one side's window. Returns false if that is silent.
    bool load(side which, const bin* x);
    /// For lags within half a window. The functions below read this correlation.
    peak correlate();
    std::complex<double> coherence_at(double lag) const;
    /// The highest coherence within `reach` of no lag, or 0 if noise could have given that.
    double highest_within(long reach) const;

private:
    bin at(long lag) const { return d_fft.time[lag & (d_window - 1)]; }

    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    long d_window;
    transform<bin> d_fft;
    simd::planes<bin> d_spectra; // both sides' at unit energy, then the cross spectrum
    std::vector<float> d_ramp;
    double d_noise = 0; // the mean square of the coherence of unrelated signals
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/array_calibrator.h>

#include "dsp/delay_line.h"
#include "dsp/transform.h"

namespace gr::ortho
{

using input_line = delay_line<bin, 40>;

/// The filters that undo a calibration's delays, gains and responses.
///
/// An input with a flat response takes the delay line's real interpolator. Any other takes a
/// complex filter of the same length, which is that interpolator over the response, so that
/// equalizing adds no latency.
class correction
{
public:
    /// Long enough that setting up a filter costs little, and short enough for the first cache.
    static constexpr std::size_t longest_piece = 1024;

    correction(std::size_t inputs, long common_delay);

    /// An input that is not matched is zeroed. A beamformer leaves such inputs out, but would take
    /// the receiver's own noise for an antenna.
    void set(const calibration& given);
    /// By how much an input is delayed, gaps aside.
    double delay(std::size_t input, long gap = 0) const
    {
        return static_cast<double>(d_common_delay + gap) - d_filters[input].own_delay;
    }
    /// Corrects the last n samples of `line`, at most longest_piece, and delays them by `gap` more.
    void apply(std::size_t input, input_line& line, long gap, bin* out, std::size_t n);

private:
    static constexpr std::size_t length = 2 * input_line::reach;

    struct filter {
        double own_delay = 0;
        bin factor = 1;
        bool equalizes = false;
        std::array<bin, length> weights{}; // the conjugates of the taps
    };

    void design(std::size_t input, const std::vector<std::complex<double>>& response);

    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    long d_common_delay;
    std::vector<filter> d_filters;
    transform<bin> d_fft;
    simd::planes<bin> d_spectra;
    simd::planes<bin> d_work;
};

} // namespace gr::ortho

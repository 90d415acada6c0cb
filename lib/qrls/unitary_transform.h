// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "qrls/loops.h"

#include <string>

namespace gr::ortho
{

/// The DCT-II, DFT or DHT as a unitary matrix C, and sliding along a delay line. A real DFT has the
/// cosines in its lower half and the sines in its upper one.
///
/// Row k of each is Re(gain_k exp(-j w_k i)), so one FFT of twice the size serves them all.
template <class T>
class unitary_transform
{
public:
    unitary_transform(std::size_t size, const std::string& kind);

    /// out = C x. It also restarts the sliding transform from x, which clears its rounding error.
    void forward(simd::split<T> x, simd::split<T> out);
    /// Both work in place. x^T taps = (C x)^T theta.
    void to_taps(simd::split<T> theta);
    void from_taps(simd::split<T> taps);

    sliding_bins<T> bins() const
    {
        return {d_size,          d_twiddles[0],     d_gains[0],
                d_wraps[0].re,   d_of_real_part[0], d_of_imaginary_part[0],
                d_is_complex_dft};
    }

private:
    std::size_t fft_bin(std::size_t k) const { return d_is_cosine ? k : 2 * k; }
    std::size_t opposite(std::size_t line) const { return line == 0 ? 0 : 2 * d_size - line; }
    void apply(simd::split<T> x, simd::split<T> out, bool sets_window);

    std::size_t d_size;
    bool d_is_cosine;
    bool d_is_complex_dft;
    transform<bin> d_fft;
    simd::planes<bin> d_spectrum;
    simd::planes<bin> d_twiddles; // this and the next four are the arrays of sliding_bins
    simd::planes<bin> d_gains;
    simd::planes<float> d_wraps;
    simd::planes<bin> d_of_real_part;
    simd::planes<bin> d_of_imaginary_part;
};

} // namespace gr::ortho

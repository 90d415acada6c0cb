// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/subband_loops.h"
#include "dsp/transform.h"

#include <cmath>

namespace gr::ortho
{

/// The short-time Fourier transform of the sensors, and its inverse for the beam. Frames overlap
/// by half, and both sides use a sine window, so that the two windows' products sum to one.
template <class T>
class subband_frames
{
public:
    subband_frames(std::size_t sensors, std::size_t size)
        : d_hop(size / 2), d_transform(size), d_window(size), d_input(sensors, size),
          d_narrow(1, d_transform.bins()), d_spectra(sensors, d_transform.bins()), d_tail(d_hop),
          d_output(d_hop)
    {
        // Each window takes half of the transforms' gain.
        const auto length = static_cast<double>(size);
        for (std::size_t i = 0; i < size; ++i) {
            const double sine = std::sin(M_PI * (static_cast<double>(i) + 0.5) / length);
            d_window[i] = static_cast<float>(sine / std::sqrt(length));
        }
    }

    std::size_t hop() const { return d_hop; }
    std::size_t bins() const { return d_transform.bins(); }

    /// A frame for each sensor. New samples go into its second half.
    const simd::split<T>* input() const { return d_input.rows(); }
    /// The hop of samples that the last synthesize() finished.
    const T* output() const { return d_output.data(); }

    /// Transforms the input, and makes room for the next hop.
    subband_frame analyse()
    {
        for (std::size_t m = 0; m < d_input.size(); ++m) {
            d_windowing.analyse(d_input[m], d_window.data(), d_transform.time.data(), 2 * d_hop);
            d_transform.forward(d_narrow[0]);
            d_loops.widen(d_narrow[0], d_spectra[m], bins());
            d_input[m].copy_from(d_input[m] + d_hop, d_hop);
        }
        return {d_spectra.rows(), d_input.size(), bins()};
    }

    /// Adds the beam of the last frame to the output, and gives its power in each bin.
    void synthesize(const wide_bins* weights, double* power)
    {
        d_loops.beam({d_spectra.rows(), d_input.size(), bins()}, weights, d_narrow[0], power);
        if constexpr (!is_complex<T>) {
            d_narrow[0].im[0] = d_narrow[0].im[d_hop] = 0;
        }
        d_transform.inverse(d_narrow[0]);
        d_windowing.overlap_add(d_transform.time.data(), d_window.data(), d_tail.data(),
                                d_output.data(), d_hop);
    }

    void reset()
    {
        d_input.clear();
        d_tail.clear();
        d_output.clear();
    }

private:
    subband_loops d_loops = subband_loops::get();
    window_loops<T> d_windowing = window_loops<T>::get();
    std::size_t d_hop;
    transform<T> d_transform;
    std::vector<float> d_window;
    simd::planes<T> d_input;
    simd::planes<bin> d_narrow;
    simd::planes<std::complex<double>> d_spectra;
    samples<T> d_tail;
    samples<T> d_output;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "echo/suppression_gain.h"

namespace gr::ortho
{

/// What the linear filter knows of the block that it has just cancelled.
struct filter_report {
    const float* uncertainty;   ///< for each bin, as echo_path has them
    const float* far_end_power; ///< likewise
    bool subtracts;
    bool has_delay;
    bool learns; ///< false also while the microphone is muted or samples are bad
    bool is_frozen;
};

/// Turns down the echo that a linear filter leaves, and puts noise like the room's in its place. It
/// works on half-overlapping windows, and so delays by one block.
template <class T>
class residual_suppressor
{
public:
    /// `reach` is the longest lag in samples at which the filter could find an echo.
    residual_suppressor(const time_base& time, std::size_t references, std::size_t reach);

    /// Takes the block of each reference, with no delay, before apply().
    void hear(std::size_t reference, const T* block);
    /// Replaces `error` and `echo` by the blocks before. `microphone` is their sum.
    void apply(T* error, T* echo, const T* microphone, const filter_report& report);
    void reset();

private:
    void analyze(const T* block, samples<T>& line, simd::split<bin> spectrum);
    band_values products(simd::split<bin> a, simd::split<bin> b) const;
    void shape_spectrum(std::uint32_t seed);

    time_base d_time;
    suppression_bands d_bands;
    suppression_gain d_gain;
    suppression_frame d_frame;
    transform<T> d_transform;
    std::vector<float> d_window;
    std::vector<samples<T>> d_references; // these three hold two blocks each
    samples<T> d_error;
    samples<T> d_echo;
    samples<T> d_overlap;
    simd::planes<bin> d_error_spectrum{1, d_transform.bins()};
    simd::planes<bin> d_other_spectrum{1, d_transform.bins()};
};

} // namespace gr::ortho

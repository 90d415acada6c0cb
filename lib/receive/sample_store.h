// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/transform.h"
#include "receive/front_loops.h"
#include "receive/sliding_rows.h"

#include <optional>

namespace gr::ortho
{

/// The recent input, decimated to at most 6 samples a symbol, which the receiver's stages read
/// through the matched filter, each at the times and the carrier that it knows.
///
/// Time is in nominal symbols from the first sample, and frequency in radians a symbol.
class sample_store
{
public:
    using sample = std::complex<float>;
    static constexpr double filter_reach = 4;
    /// The most symbols that one call may span.
    static constexpr double longest_read = 288;

    sample_store(std::size_t inputs, double sps, double rolloff, std::size_t kept_symbols);

    std::size_t inputs() const { return d_stored.rows(); }
    std::uint64_t bad_samples() const { return d_bad_samples; }

    /// How many more samples must come before the filter can be read at this time.
    std::size_t missing(double time) const;
    /// Takes in[input][first, first + n), or zeros if `in` is null.
    void push(const sample* const* in, std::size_t first, std::size_t n);

    /// Mixes an input down, with the phase 0 at `start`, for reads from there to `end`.
    void tune(std::size_t input, double start, double end, double frequency);
    /// The filter's output for what was tuned.
    void read(double start, double step, front_loops::row out, std::size_t n) const;

    /// The middle of the band that a signal fills between these times, if one stands out.
    std::optional<double> band_centre(double start, double end);

    void clear();

private:
    void take(const sample* const* in, std::size_t first, std::size_t n, sliding_rows& rows);
    void add_spectrum(std::size_t input, std::int64_t first);

    front_loops d_loops = front_loops::get();
    simd::primitives<sample> d_simd = simd::primitives<sample>::get();
    std::int64_t d_decimation;
    double d_rate; // stored samples a symbol
    double d_rolloff;
    std::vector<float> d_lowpass;
    std::size_t d_length; // of the matched filter
    std::vector<float> d_matched;

    sliding_rows d_raw;
    sliding_rows d_stored;
    std::uint64_t d_bad_samples = 0;

    simd::planes<sample> d_tuned;
    std::int64_t d_tuned_from = 0;

    transform<sample> d_transform;
    std::vector<float> d_window;
    simd::planes<sample> d_bins;
    std::vector<double> d_spectrum;
};

} // namespace gr::ortho

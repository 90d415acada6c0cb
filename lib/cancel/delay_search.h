// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/loops.h"
#include "dsp/transform.h"

namespace gr::ortho::cancel
{

/// Places the taps on the path. The cross-correlation of the whitened references with the output
/// shows what the taps miss, and the taps themselves show the rest. The received signal would show
/// both, but its strongest lags would hide those that are 25 dB weaker.
template <class T>
class delay_search
{
public:
    delay_search(std::size_t taps, std::size_t max_delay);

    /// How many past samples it reads.
    std::size_t length() const { return d_fft.time.size(); }

    /// A search is begin(), add() for each reference, and place(). Rows point past their end.
    /// Only the last `valid` samples of the output are read. `delay` is that of the first tap.
    void begin(simd::split<T> output, std::size_t valid, std::size_t delay);
    void add(simd::split<T> reference, simd::split<wide_t<T>> taps);

    struct result {
        std::size_t delay;
        /// By how much the received signal comes before the references, if it does.
        std::size_t lead = 0;
        /// The path's length, if much of the output is a part of it that no place would hold.
        std::size_t taps_needed = 0;
    };
    /// While little has been learned, the taps also move just to make room for the path's tail.
    result place(bool is_young);

private:
    double load(simd::split<T> end, std::size_t n, simd::split<bin> spectrum);
    void transform_power(simd::split<bin> spectrum);
    double noise_level() const;
    void drop_coincidences(double noise);
    std::size_t best_delay(bool misses, bool is_young) const;
    std::size_t taps_needed(double noise, double threshold) const;
    std::size_t lags() const { return d_taps + d_max_delay; }
    bool is_covered(std::size_t lag) const { return lag >= d_delay && lag < d_delay + d_taps; }

    loops<T> d_loops = loops<T>::get();
    std::size_t d_taps;
    std::size_t d_max_delay;
    transform<T> d_fft;
    simd::planes<bin> d_spectra;   // of the output, a reference's two profiles, the output's power,
                                   // and the whitened reference
    std::vector<float> d_missed;   // power at each lag; negative lags wrap to the end
    std::vector<float> d_chance;   // what unrelated white signals with these envelopes would give
    std::vector<float> d_path;     // the same with the taps added
    std::vector<double> d_running; // running sums
    std::size_t d_delay = 0;
    std::size_t d_outputs = 0; // that were read
    double d_tap_scale = 0;
    double d_occupied = 0; // the least share of the band that a reference fills
};

} // namespace gr::ortho::cancel

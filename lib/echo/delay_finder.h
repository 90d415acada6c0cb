// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "mdf/embedding.h"
#include "mdf/spectra.h"

namespace gr::ortho
{

/// Finds the lag of the strongest echo, from a running cross-correlation of the whitened signals
/// (the smoothed coherence transform).
/// It works on hops of `hop` decimated samples, and also looks a few hops into the future.
template <class T>
class delay_finder
{
public:
    static constexpr std::size_t hop = 256;

    struct peak {
        long lag;                ///< of the microphone behind the reference, in samples
        double peak_to_rms;      ///< its height over the RMS of the correlation around it
        double peak_to_sidelobe; ///< its height over the highest one that is far from it
    };

    delay_finder(std::size_t max_lag, std::size_t decimation);

    /// Returns whether a hop was completed. Unless it `correlates`, that only enters the history.
    bool push(const T* reference, const T* microphone, std::size_t n, bool correlates);
    /// Costs a transform for each hop of the range.
    peak search();

    /// For when the echo seems to have moved.
    void clear_correlation();
    void reset();

private:
    static constexpr std::size_t early_hops = 4; // of negative lags
    static constexpr float power_memory = 0.7F;  // a hop; short, so that loud hops count no more
    static constexpr float correlation_memory = 0.97F; // a hop; 2 s of sound, to span pauses

    void finish_hop(bool correlates);
    void whiten(simd::split<bin> spectrum, float* mean_power) const;

    spectrum_loops<bin> d_loops = spectrum_loops<bin>::get();
    simd::primitives<float> d_reals = simd::primitives<float>::get();
    std::size_t d_decimation;
    embedding<T> d_embedding;
    std::size_t d_bins;
    spectrum_history<bin> d_references;
    spectrum_history<bin> d_microphones;
    simd::planes<bin> d_correlations; // the early hops, latest first, and then the others
    simd::planes<float> d_reference_power;
    simd::planes<float> d_microphone_power;
    samples<T> d_reference; // two hops
    samples<T> d_microphone;
    samples<T> d_lags;
    std::vector<float> d_heights; // of each hop of lags, in their order
    std::size_t d_filled = 0;
    std::size_t d_summed = 0;
    T d_reference_sum{};
    T d_microphone_sum{};
};

} // namespace gr::ortho

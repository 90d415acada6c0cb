// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// The spectra of the last blocks, newest first.
template <class B>
class spectrum_history
{
public:
    spectrum_history(std::size_t count, std::size_t bins) : d_spectra(count, bins) { find_rows(); }
    spectrum_history(const spectrum_history& other)
        : d_spectra(other.d_spectra), d_newest(other.d_newest)
    {
        find_rows();
    }

    /// Drops the oldest, and returns its place for the newest.
    simd::split<B> advance()
    {
        d_newest = (d_newest == 0 ? size() : d_newest) - 1;
        return d_twice[d_newest];
    }

    const simd::split<B>* rows() const { return &d_twice[d_newest]; }
    simd::split<B> operator[](std::size_t age) const { return rows()[age]; }
    std::size_t size() const { return d_spectra.size(); }
    void clear() { d_spectra.clear(); }

private:
    // The rows are listed twice over, so that the ring is contiguous from any start.
    void find_rows()
    {
        for (std::size_t i = 0; i < 2 * size(); ++i) {
            d_twice.push_back(d_spectra[i % size()]);
        }
    }

    simd::planes<B> d_spectra;
    std::vector<simd::split<B>> d_twice;
    std::size_t d_newest = 0;
};

/// Bin-by-bin loops over the partitions of a filter.
template <class B>
struct spectrum_loops {
    using rows = const simd::split<B>*;

    /// out = the sum over p of weights[p] inputs[p]
    void (*filter)(simd::split<B> out, rows weights, rows inputs, std::size_t count,
                   std::size_t bins);
    /// weights[p] = keep weights[p] + conj(inputs[p]) gain
    void (*correlate)(rows weights, float keep, rows inputs, simd::split<B> gain, std::size_t count,
                      std::size_t bins);

    static spectrum_loops get();
};

/// The echo canceller's two filters: a Kalman filter with a variance for each weight, and its
/// shadow, an NLMS filter whose step is shared out over the partitions.
struct filter_pair {
    using spectrum = simd::split<std::complex<float>>;

    std::size_t count;
    std::size_t bins;
    const spectrum* inputs;
    const spectrum* main;
    const spectrum* shadow;
    const simd::split<float>* variances;
    const float* shares;

    // filter() writes these four. adapt() takes the errors' spectra in the first two.
    spectrum main_signal;
    spectrum shadow_signal;
    float* uncertainty; ///< the sum of variance |x|^2
    float* input_power; ///< the sum of share |x|^2

    float* noise; ///< the smoothed power of the main error
    float noise_memory;
    float process_noise; ///< as a share of |weight|^2
    float shadow_floor;

    struct loops {
        void (*filter)(const filter_pair& pair);
        void (*adapt)(const filter_pair& pair);
    };
    static loops get();
};

} // namespace gr::ortho

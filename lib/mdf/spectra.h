// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/planes.h"

namespace gr::ortho
{

/// The most partitions that a filter may have, which bounds the work for each sample.
inline constexpr long most_partitions = 1 << 14;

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
        return d_ring[d_newest];
    }

    const simd::split<B>* rows() const { return &d_ring[d_newest]; }
    simd::split<B> operator[](std::size_t age) const { return rows()[age]; }
    std::size_t size() const { return d_spectra.size(); }
    void clear() { d_spectra.clear(); }

private:
    // The rows are listed twice over, so that the ring is contiguous from any start.
    void find_rows()
    {
        for (std::size_t i = 0; i < 2 * size(); ++i) {
            d_ring.push_back(d_spectra[i % size()]);
        }
    }

    simd::planes<B> d_spectra;
    std::vector<simd::split<B>> d_ring;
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

} // namespace gr::ortho

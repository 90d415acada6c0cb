// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/input_guard.h"

namespace gr::ortho
{

/// Forms one chunk of a beam straight from the interleaved input, for when nothing else needs its
/// snapshots. The result has the same bits as one formed from the split snapshots.
template <class T>
class direct_beam
{
public:
    explicit direct_beam(std::size_t sensors);

    /// Reads in[.][first, first + chunk_size). Returns false if a sample may be bad or an instant
    /// silent, so that the chunk has to go through the input guard.
    bool form(const T* const* in, std::size_t first, const T* weights, simd::split<T> out);
    /// Each sensor's, in the last chunk.
    const std::vector<double>& energies() const { return d_energies; }

    /// Returns the least power in `out`.
    using loop = float (*)(const T* const* in, std::size_t first, const T* weights,
                           std::size_t sensors, simd::split<T> out, double* energies);

private:
    loop d_loop;
    std::vector<double> d_energies;
};

} // namespace gr::ortho

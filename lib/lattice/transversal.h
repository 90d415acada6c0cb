// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/engine.h"
#include "simd/primitives.h"

namespace gr::ortho
{

/// The FIR filter that equals a lattice's least-squares solution, with its own delay lines.
/// A lattice with its reflections held is not that filter: its first chain is one sample behind.
template <class T>
class transversal
{
public:
    using wide = wide_t<T>;

    explicit transversal(const lattice_shape& shape);

    /// Begins an instant, and returns where its inputs go, by lane.
    wide* advance()
    {
        d_newest = (d_newest == 0 ? d_shape.blocks() : d_newest) - 1;
        return &d_history[d_newest * d_shape.channels()];
    }
    void clear_history() { std::fill(d_history.begin(), d_history.end(), wide{}); }

    /// Takes O(taps^2 channels) and allocates nothing.
    void convert(const lattice_engine<T>& engine);
    wide tap(std::size_t lane, std::size_t lag) const
    {
        return d_taps[lag * d_shape.channels() + lane];
    }
    wide output() const;

private:
    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    lattice_shape d_shape;
    std::vector<wide> d_history; // a ring of instants, newest first
    std::size_t d_newest = 0;
    std::vector<wide> d_taps; // by lag, then lane
    simd::planes<wide> d_filters;
};

} // namespace gr::ortho

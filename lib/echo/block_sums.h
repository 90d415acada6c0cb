// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

#include <array>

namespace gr::ortho
{

/// Four dot products in one pass. A block is so short that a single one mostly waits for its own
/// running sum. Of each pair, one must be zero from n to the end of that SIMD vector.
struct block_sums {
    using rows = std::array<const float*, 4>;

    std::array<float, 4> (*dots)(const rows& a, const rows& b, std::size_t n);

    template <class T>
    std::array<float, 4> energies(const samples<T>& a, const samples<T>& b, const samples<T>& c,
                                  const samples<T>& d) const
    {
        const rows all{a.floats().re, b.floats().re, c.floats().re, d.floats().re};
        return dots(all, all, samples<T>::parts * a.size());
    }

    static block_sums get();
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/steering.h>

#include "simd/planes.h"

namespace gr::ortho
{

/// What is known beforehand of the wanted signal's signature, and of what others can look like.
struct look_model {
    using complex = std::complex<double>;
    using signature = std::vector<complex>; ///< one entry for each sensor

    /// The constraints on one tap: w^H nominal = gain, and w^H z = 0 for each z of `nulled`.
    signature nominal;
    complex gain;
    std::vector<signature> nulled;

    /// Signatures that a source may have, as columns, with a row for each sensor. The first
    /// `num_wanted` are within the pointing tolerance, and the very first is the nominal one.
    simd::planes<complex> candidates;
    simd::planes<double> powers; ///< of the candidates' entries
    std::size_t num_candidates;
    std::size_t num_wanted;
    /// Of the leading candidates, which are plane waves. Empty if there is no geometry.
    std::vector<direction> directions;
};

/// Nothing if one signature cannot stand for the wanted signal: when several are passed, or when
/// the band is so wide that the signature changes across it. `aim` may be null.
template <class T>
std::optional<look_model> make_look_model(const constraint_set<T>& constraints, std::size_t taps,
                                          const steering* aim);

} // namespace gr::ortho

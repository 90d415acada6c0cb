// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/blind_algebra.h"

#include <optional>

namespace gr::ortho::blind
{

struct pair_clue {
    /// Whether the signal can be told from noise at all.
    bool is_telling = false;
    /// The share of a's power that is signal. Unset unless the clue rules equal noise out.
    std::optional<double> signal_share;
};

/// The covariance of two antennas cannot say which of them is the noisy one. Their best mix is the
/// one least like noise, in its envelope (kurtosis) or in its spectrum (correlation at one lag).
/// `cross` is the mean of a conj(b) over the n samples, and must not be zero.
pair_clue weigh_pair(simd::split<sample> a, simd::split<sample> b, std::size_t n, double power_a,
                     double power_b, complex cross);

} // namespace gr::ortho::blind

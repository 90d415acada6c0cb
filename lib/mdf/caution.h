// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::ortho
{

/// The share of the strongest bin's power below which no bin's is taken.
///
/// A constraint mixes the bins, so a step of its own for each can diverge on tones. One step for
/// all, which a share of 1 gives, cannot. So the share rises on signs of harm, and then fades.
class caution
{
public:
    float share() const { return d_share; }

    /// The energies of a block's desired signal, and of its error before and after the update.
    void observe(double desired, double before, double after)
    {
        d_desired = std::max(d_desired * fading, desired);
        const bool is_harmed = after > before || before > 2 * d_desired;
        d_share = is_harmed ? std::clamp(10 * d_share, 1e-3F, 1.0F) : d_share * fading;
    }

private:
    static constexpr float fading = 0.95F; // in a block

    float d_share = 0;
    double d_desired = 0;
};

} // namespace gr::ortho

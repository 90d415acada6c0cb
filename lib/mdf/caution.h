// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::ortho
{

/// What keeps the steps of weak bins from growing too large.
struct step_limits {
    float share; ///< of the strongest bin's power, below which no bin's is taken
    float noise; ///< the power of a white input that is added to the real one
};

/// Chooses step_limits::share.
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
        d_harm += ((after - before) / (after + before + 1e-60) - d_harm) / 4;
        d_error += (before - d_error) / 8;
        d_best = d_best > 0 ? std::min(1.01 * d_best, d_error) : before;
        // On a resonant input single updates do harm too, but the error keeps falling.
        const bool is_harmed =
            d_harm > 0 || (after > before && d_error > 3 * d_best) || before > 2 * d_desired;
        d_share = is_harmed ? std::clamp(10 * d_share, 1e-3F, 1.0F) : d_share * fading;
    }

private:
    static constexpr float fading = 0.95F; // in a block

    float d_share = 0;
    double d_desired = 0;
    double d_harm = -0.5; // of the last updates, from -1 to 1
    double d_error = 0;
    double d_best = 0; // of that, lately
};

} // namespace gr::ortho

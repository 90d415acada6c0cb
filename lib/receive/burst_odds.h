// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receive/burst_probe.h"

#include <algorithm>
#include <cmath>

namespace gr::ortho
{

/// How seldom data or noise pass for the probe. Evidence is minus the logarithm of that chance.
///
/// For Gaussian input, the share left by a fit is Wilks's lambda, whose logarithm has nearly a
/// gamma distribution (Bartlett). Clean PSK data match more often than that, since they can equal
/// the probe outright; their exponent is the Chernoff bound for tossing coins.
class burst_odds
{
public:
    burst_odds(const burst_probe& probe, long antennas)
        : d_length(static_cast<double>(probe.length())), d_antennas(static_cast<double>(antennas)),
          d_real_freedom(1 / (1 + probe.realness()))
    {
    }

    /// That so many paths explain `share` of the input somewhere within one symbol.
    double evidence(double share, std::size_t paths) const
    {
        const double wrong = std::max((1 - std::sqrt(std::clamp(share, 0.0, 1.0))) / 2, 1e-12);
        const double exponent =
            2 * (std::log(2.0) + wrong * std::log(wrong) + (1 - wrong) * std::log1p(-wrong));
        // Real data have half the freedom of complex data, but only on their own frequency.
        return std::min(tail(exponent, paths, 1) - std::log(tries()),
                        tail(exponent, paths, d_real_freedom));
    }

    /// The same if the input is Gaussian, as what is left of a burst is.
    double evidence_in_noise(double share, std::size_t paths) const
    {
        return tail(-std::log1p(-std::min(share, 1 - 1e-12)), paths, 1) - std::log(tries());
    }

    /// One false start in 1e8 symbols. A short probe would then need too clean a signal, so it
    /// gets one in 1e6 at 16 symbols.
    double usual_evidence() const { return std::log(10.0) * std::min(8.0, 4 + d_length / 8); }

    /// The share with that evidence. Against data, it asks for no more than an SNR of 5 or 7 dB.
    double usual_threshold() const
    {
        const double wanted = usual_evidence();
        const double enough = d_length * d_real_freedom < 14 ? 0.84 : 0.75;
        const double on_data = share_where([&](double s) { return evidence(s, 1) > wanted; });
        return std::min(on_data, std::max(enough, share_that_noise_passes(wanted)));
    }

    /// Along one path, with this evidence.
    double share_that_noise_passes(double wanted) const
    {
        return share_where([&](double s) { return evidence_in_noise(s, 1) > wanted; });
    }

private:
    /// The independent matches in a symbol: about two timings on each half of a frequency bin.
    double tries() const { return 4 * burst_probe::widest_offset * d_length / M_PI; }

    double tail(double exponent, std::size_t paths, double freedom) const
    {
        const auto count = static_cast<double>(paths);
        const double shape = freedom * d_antennas * count;
        const double x = freedom * (d_length - (d_antennas + count) / 2) * exponent;
        if (x <= shape) {
            return 0;
        }
        // The upper incomplete gamma function, far from its middle.
        return x - (shape - 1) * std::log(x) + std::log(std::tgamma(shape)) +
               std::log1p((1 - shape) / x);
    }

    template <class Test>
    static double share_where(Test passes)
    {
        double low = 0;
        double high = 0.999;
        while (high - low > 1e-4) {
            const double middle = (low + high) / 2;
            (passes(middle) ? high : low) = middle;
        }
        return high;
    }

    double d_length;
    double d_antennas;
    double d_real_freedom;
};

} // namespace gr::ortho

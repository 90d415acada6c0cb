// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"

namespace gr::ortho
{

/// Measures how much of a filter's error a change of its gain and phase would remove. That is a
/// least-squares fit of the error to the last two estimates.
template <class T>
class coherence_meter
{
public:
    void add(T error, T estimate)
    {
        const auto e = static_cast<wide>(error);
        const auto y = static_cast<wide>(estimate);
        d_sums.error += power_of(e);
        d_sums.estimate += power_of(y);
        d_sums.earlier += power_of(d_last);
        d_sums.overlap += times(conjugate(y), d_last);
        d_sums.with_estimate += times(conjugate(y), e);
        d_sums.with_earlier += times(conjugate(d_last), e);
        d_last = y;
    }

    /// The share of the error's energy since the last call.
    double take_share()
    {
        const sums s = d_sums;
        d_sums = {};
        if (!(s.estimate > 0 && s.error > 0)) {
            return 0;
        }
        // What the earlier estimate adds to the present one, with a floor against rounding.
        const double rest = s.earlier - power_of(s.overlap) / s.estimate + 1e-9 * s.estimate;
        const wide with_rest =
            s.with_earlier - times(conjugate(s.overlap), s.with_estimate) / s.estimate;
        return (power_of(s.with_estimate) / s.estimate + power_of(with_rest) / rest) / s.error;
    }

private:
    using wide = wide_t<T>;
    struct sums {
        double error = 0;
        double estimate = 0;
        double earlier = 0;
        wide overlap{};
        wide with_estimate{};
        wide with_earlier{};
    };

    sums d_sums;
    wide d_last{};
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/normal_equations.h"
#include "lattice/sample_history.h"

#include <array>

namespace gr::ortho
{

/// Data cannot be predicted from earlier data. If decisions can, feedback taps alone would fit them
/// and push the forward taps out. This tells when that is so, and why.
class decision_watch
{
public:
    using wide = std::complex<double>;

    enum class verdict {
        data,
        idle_pattern, ///< the input repeats too, so the decisions are right but teach nothing
        self_fed,     ///< the input does not, so the pattern comes from the feedback
    };

    verdict present() const { return d_verdict; }

    /// Takes a decision, less the constellation's mean. Returns true when judge() is due.
    bool add(wide decision)
    {
        d_rows[0].set(d_filled, std::complex<float>(decision));
        return ++d_filled == lags + window;
    }
    /// How many decisions it takes before that.
    std::size_t room() const { return lags + window - d_filled; }
    /// `newest` is the last sample that went into the last decision.
    void judge(const sample_history& history, std::int64_t newest, long inputs, long sps);
    void reset();

    static constexpr std::size_t window = 64;
    static constexpr std::size_t lags = 15;

private:
    using correlations = std::array<double, lags>;

    correlations correlate(simd::split<std::complex<float>> row) const;
    static bool input_repeats(const sample_history& history, std::int64_t newest, long inputs,
                              long sps, std::int64_t period);

    using equations = normal_equations<std::complex<float>>;
    equations::correlator d_correlate = equations::get_correlator();
    simd::planes<std::complex<float>> d_rows{1, lags + window};
    std::size_t d_filled = lags;
    verdict d_verdict = verdict::data;
    bool d_is_suspect = false; // the last window had a pattern that the input lacked
    int d_probation = 0;       // windows until the feedback is trusted again
};

} // namespace gr::ortho

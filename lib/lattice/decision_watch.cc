// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/decision_watch.h"

#include "dsp/clean_sample.h"

#include <numeric>
#include <utility>

namespace gr::ortho
{
namespace
{

/// Random symbols have a predictability of lags / window = 0.23, give or take 0.09 if they are
/// real. A pattern has 1 or more if its period is among the lags, and a constant has 15.
constexpr double pattern_limit = 0.9;
/// The squared correlation of an input with itself a period before: that of a pattern at 0 dB.
constexpr double input_limit = 0.25;
/// In windows. The forward taps need about this long to do without the feedback.
constexpr int probation = 4;

} // namespace

// The squared autocorrelation coefficients, from lag 1 on.
decision_watch::correlations decision_watch::correlate(simd::split<std::complex<float>> row) const
{
    std::array<wide, lags> sums{};
    d_correlate(row + (lags - 1), row + lags, window, lags, sums.data());
    wide energy;
    d_correlate(row + lags, row + lags, window, 1, &energy);
    const double scale = 1 / (power_of(energy) + silent_power);
    correlations squares;
    std::transform(sums.begin(), sums.end(), squares.begin(),
                   [&](wide sum) { return power_of(sum) * scale; });
    return squares;
}

// Any input at any sampling phase will do, since a pattern may cross zero at one of them.
bool decision_watch::input_repeats(const sample_history& history, std::int64_t newest, long inputs,
                                   long sps, std::int64_t period)
{
    for (long input = 0; input < inputs; ++input) {
        for (std::int64_t last = newest; last > newest - sps; --last) {
            wide sum;
            double energy = 0;
            for (std::int64_t age = 0; age < std::int64_t{window}; ++age) {
                const wide now = history.at(last - age * sps)[input];
                const wide before = history.at(last - (age + period) * sps)[input];
                sum += times(now, std::conj(before));
                energy += (power_of(now) + power_of(before)) / 2;
            }
            if (power_of(sum) > input_limit * energy * energy) {
                return true;
            }
        }
    }
    return false;
}

void decision_watch::judge(const sample_history& history, std::int64_t newest, long inputs,
                           long sps)
{
    const correlations squares = correlate(d_rows[0]);
    const bool is_pattern = std::accumulate(squares.begin(), squares.end(), 0.0) > pattern_limit;
    // Echoes make data resemble themselves too, but less so at the longer lags.
    const auto* best = std::max_element(squares.begin() + lags / 2, squares.end());
    const bool is_sent =
        is_pattern && input_repeats(history, newest, inputs, sps, best - squares.begin() + 1);
    // A window in which a pattern begins or ends can look self-fed, but two in a row cannot.
    const bool was_suspect = std::exchange(d_is_suspect, is_pattern && !is_sent);
    if (d_is_suspect && was_suspect) {
        d_probation = probation;
    } else {
        d_probation = is_sent ? 0 : std::max(d_probation - 1, 0);
    }
    d_verdict = d_probation > 0 ? verdict::self_fed
                : is_pattern    ? verdict::idle_pattern
                                : verdict::data;
    d_rows[0].copy_from(d_rows[0] + window, lags);
    d_filled = lags;
}

void decision_watch::reset()
{
    d_rows.clear();
    d_filled = lags;
    d_verdict = verdict::data;
    d_is_suspect = false;
    d_probation = 0;
}

} // namespace gr::ortho

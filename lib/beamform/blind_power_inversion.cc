// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_power_inversion.h"

#include "dsp/arguments.h"

#include <utility>

namespace gr::ortho::blind
{
namespace
{

constexpr std::size_t metered_batches = 32;
// Eight batches in 128 keep the probe cheap, and let it overfit by under 0.3 dB.
constexpr std::size_t probe_stride = 16;
constexpr std::size_t probe_period = 128;
// What is worth a word to the user, in dB.
constexpr double notable_gain = 4;
constexpr double notable_rise = 15;
// With less suppression than this, the inputs share nothing that could be a jammer.
constexpr double notable_suppression = 1;
// A stretch whose two means differ by more dB than this has a change in it.
constexpr double even_within = 3;
// Float samples do not resolve a deeper null.
constexpr double deepest_null = 1e-12;
// What is left under this share of the reference may be rounding error, and is no ground for
// advice.
constexpr double least_meaningful = 1e-6;

std::size_t probe_size(const shape& of) { return of.size() + 2 * of.inputs; }

// w = e - R_free^-1 r, where e is the held tap and r its correlation with the free ones.
void least_power(regression& solver, const matrix& r, const std::vector<bool>& is_free,
                 std::size_t held, weight_vector& w)
{
    solver.factor(r, is_free);
    solver.solve(r[held], w);
    std::transform(w.begin(), w.end(), w.begin(), std::negate<>());
    w[held] = 1;
}

double residual(const matrix& r, const weight_vector& w, std::size_t held)
{
    return std::max(output_power(r, w), deepest_null * r[held].re[held]);
}

} // namespace

power_inversion::power_inversion(const shape& its_shape)
    : d_shape(its_shape), d_covariance(d_shape.size()), d_regression(d_shape.size()),
      d_is_free(d_shape.size()), d_bank(d_shape.size(), d_shape.batch(), d_shape.passing(0)),
      d_probe_rows(probe_size(d_shape)), d_probe_sum(probe_size(d_shape), 1),
      d_probe_mean(probe_size(d_shape), probe_size(d_shape)),
      d_probe_regression(probe_size(d_shape)), d_probe_is_free(probe_size(d_shape)),
      d_probe_weights(probe_size(d_shape))
{
    free_taps(d_is_free);
}

void power_inversion::free_taps(std::vector<bool>& is_free) const
{
    std::fill(is_free.begin(), is_free.end(), false);
    for (std::size_t i = 0; i < d_shape.size(); ++i) {
        is_free[i] = d_notch || i / d_shape.taps != d_reference;
    }
    is_free[d_shape.centre_tap(d_reference)] = false;
}

void power_inversion::solve(const matrix& r, weight_vector& w)
{
    least_power(d_regression, r, d_is_free, d_shape.centre_tap(d_reference), w);
}

void power_inversion::set_reference(std::size_t input)
{
    d_reference = input;
    d_quietest.reset();
    free_taps(d_is_free);
    d_bank.solve_again([this](const matrix& r, weight_vector& w) { solve(r, w); });
}

void power_inversion::learn(const sample_rows& batch, const blind_settings& settings)
{
    if (std::exchange(d_notch, settings.notch) != settings.notch) {
        set_reference(d_reference);
    }
    const matrix& r = d_covariance.of(batch.rows(), d_shape.batch());
    ++d_batches;
    meter(r);
    d_bank.learn(
        r, settings.memory,
        [&](const weight_vector& w) { return residual(r, w, d_shape.centre_tap(d_reference)); },
        [this](const matrix& mean, weight_vector& w) { solve(mean, w); });
    if (d_batches % probe_stride == 0) {
        probe_more_taps(batch);
    }
}

void power_inversion::meter(const matrix& r)
{
    const std::size_t held = d_shape.centre_tap(d_reference);
    const double output = residual(r, weights(), held);
    d_summing.reference += r[held].re[held];
    d_summing.output += output;
    d_summing.level_db += decibels(output) / metered_batches;
    if (d_batches % metered_batches != 0) {
        return;
    }
    const stretch done = std::exchange(d_summing, {});
    if (!std::isfinite(done.level_db)) { // the reference was silent
        d_metered.reset();
        return;
    }
    d_metered = done;
    const bool is_meaningful = done.output > least_meaningful * done.reference;
    const bool is_even = decibels(done.output / metered_batches) < done.level_db + even_within;
    if (is_even && is_meaningful && (!d_quietest || done.output < d_quietest->output)) {
        d_quietest = done;
    }
}

void power_inversion::probe_more_taps(const sample_rows& batch)
{
    const std::size_t size = d_shape.size();
    for (std::size_t i = 0; i < size; ++i) {
        d_probe_rows[i] = batch[i] + 1;
    }
    for (std::size_t m = 0; m < d_shape.inputs; ++m) {
        d_probe_rows[size + 2 * m] = batch[m * d_shape.taps] + 2;
        d_probe_rows[size + 2 * m + 1] = batch[(m + 1) * d_shape.taps - 1];
    }
    // An offset, which makes the covariance copy these rows: they are not aligned.
    d_probe_sum.add(d_probe_rows.data(), 0, 1, 1);
    d_probe_sum.add(d_probe_rows.data(), 1, d_shape.batch() - 3, 1);
    if (d_batches % probe_period != 0) {
        return;
    }
    d_probe_sum.mean(d_probe_mean, 1);
    d_probe_sum.clear();
    const std::size_t held = d_shape.centre_tap(d_reference);
    const auto least = [&] {
        least_power(d_probe_regression, d_probe_mean, d_probe_is_free, held, d_probe_weights);
        return residual(d_probe_mean, d_probe_weights, held);
    };
    free_taps(d_probe_is_free);
    const double present = least();
    for (std::size_t i = size; i < d_probe_is_free.size(); ++i) {
        d_probe_is_free[i] = (i - size) / 2 != d_reference;
    }
    const double longer = std::max(least(), least_meaningful * d_probe_mean[held].re[held]);
    d_gain_of_more_taps = longer > 0 ? present / longer : 1;
}

blind_findings power_inversion::findings() const
{
    blind_findings found;
    if (d_metered) {
        found.suppression = decibels(d_metered->reference / d_metered->output);
    }
    if (d_batches > 0) {
        found.memory_used = d_bank.samples_remembered();
    }
    return found;
}

std::vector<kernel::notice> power_inversion::notices() const
{
    if (decibels(d_gain_of_more_taps) > notable_gain) {
        return {{"taps", text("interference is left that two more taps would lower by ",
                              std::round(decibels(d_gain_of_more_taps)),
                              " dB, as when the receivers' responses or delays differ; raise taps "
                              "from ",
                              d_shape.taps)}};
    }
    if (!d_metered || !d_quietest) {
        return {};
    }
    const double rise = d_metered->level_db - decibels(d_quietest->output / metered_batches);
    if (rise > notable_rise &&
        decibels(d_metered->reference / d_metered->output) > notable_suppression) {
        return {{"overwhelmed",
                 text("the output is ", std::round(rise),
                      " dB over its quietest level. Unless that is the wanted signal or more gain, "
                      "a receiver clips or there are more jammers than the ",
                      d_shape.inputs - 1, " that it can null; lower the gain or add antennas")}};
    }
    return {};
}

} // namespace gr::ortho::blind

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_constant_modulus.h"

namespace gr::ortho::blind
{
namespace
{

// Searches are costly, so the wait between them doubles, in batches. They go on while it tracks,
// because what it follows may be a jammer that was there before the signal.
constexpr std::size_t first_interval = 4;
constexpr std::size_t longest_interval_searching = 256;
constexpr std::size_t longest_interval_tracking = 1024;
constexpr double smoothed_batches = 16;
constexpr double signature_batches = 256;
// The smoothed dispersion of noise stays above the first; the second is about 3 dB of SINR.
constexpr double lost_above = 0.195;
constexpr double back_below = 0.14;
// The output has unit power. A batch far over that has met a new jammer, and learning from it would
// lock the beam to that. An unsteady one far under it has lost the signal.
constexpr double surge_above = 3;
constexpr double gone_below = 0.3;

// For a constant envelope in Gaussian noise, the dispersion tends to 1 / (2 SINR + 2.5).
double sinr_of(double dispersion)
{
    constexpr double least_dispersion = 1e-7; // the rounding of float samples
    return 0.5 / std::max(dispersion, least_dispersion) - 1.25;
}

} // namespace

constant_modulus::constant_modulus(const shape& its_shape)
    : d_shape(its_shape), d_weights(d_shape.passing(0)), d_meter(d_shape.size(), d_shape.batch()),
      d_trial_output(1, d_shape.batch()), d_covariance(d_shape.size() + 1),
      d_regression(d_shape.size()), d_all(d_shape.size(), true),
      d_bank(d_shape.size() + 1, d_shape.batch(), d_weights), d_search(d_shape),
      d_signature(d_shape.size())
{
    search_soon();
}

void constant_modulus::search_soon()
{
    d_search.clear();
    d_until_search = d_search_interval = first_interval;
}

void constant_modulus::learn(const sample_rows& batch, const blind_settings& settings)
{
    const auto output = d_meter.measure(batch, d_weights, d_shape.batch(), batch[d_shape.size()]);
    const double dispersion = output.dispersion();
    const double before = d_dispersion;
    d_dispersion += (dispersion - before) / smoothed_batches;

    if (d_stage == stage::tracking) {
        if (d_dispersion > lost_above || output.power > surge_above ||
            (output.power < gone_below && dispersion > back_below)) {
            d_stage = stage::searching;
            d_dispersion = noise_dispersion;
            search_soon();
            return;
        }
        track(batch, settings);
    } else if (before >= back_below && d_dispersion < back_below) {
        search_soon();
    }
    if (d_until_search * d_shape.batch() <= d_search.capacity()) {
        d_search.record(batch);
    }
    if (--d_until_search == 0) {
        search(settings.jammer_margin);
        d_search.clear();
        const bool is_tracking = d_stage == stage::tracking;
        d_until_search = d_search_interval =
            std::min(2 * d_search_interval,
                     is_tracking ? longest_interval_tracking : longest_interval_searching);
    }
}

void constant_modulus::track(const sample_rows& batch, const blind_settings& settings)
{
    const std::size_t size = d_shape.size();
    const matrix& r = d_covariance.of(batch.rows(), d_shape.batch());
    d_bank.learn(
        r, settings.memory,
        [&](const weight_vector& w) {
            return d_meter.measure(batch, w, d_shape.batch(), d_trial_output[0]).error();
        },
        [&](const matrix& mean, weight_vector& w) {
            d_regression.factor(mean, d_all);
            d_regression.solve(mean[size], w);
        });
    d_weights = d_bank.weights();
    for (std::size_t i = 0; i < size; ++i) {
        d_signature[i] += (r[size][i] - d_signature[i]) / signature_batches;
    }
}

void constant_modulus::search(double jammer_margin)
{
    const bool is_tracking = d_stage == stage::tracking;
    const auto* found =
        d_search.find(is_tracking ? &d_weights : nullptr, d_signature, jammer_margin);
    d_searched_in_vain =
        found == nullptr && !is_tracking && d_search_interval >= longest_interval_searching / 2;
    if (found == nullptr || d_search.is_present(found)) {
        return;
    }
    // The envelope says nothing of the phase. If this is the signal of before, it keeps its phase.
    const complex turn = std::polar(1.0, std::arg(response(found->weights, d_signature)));
    std::transform(found->weights.begin(), found->weights.end(), d_weights.begin(),
                   [&](complex each) { return turn * each; });
    d_bank.start(d_search.covariance_with(d_weights), d_weights, d_search.recorded());
    d_dispersion = found->dispersion;
    d_stage = stage::tracking;
}

blind_findings constant_modulus::findings() const
{
    blind_findings found;
    found.locked = d_stage == stage::tracking;
    if (*found.locked) {
        found.sinr = decibels(sinr_of(d_dispersion));
        found.memory_used = d_bank.samples_remembered();
    }
    return found;
}

std::vector<kernel::notice> constant_modulus::notices() const
{
    if (!d_searched_in_vain) {
        return {};
    }
    return {{"no steady signal",
             "no signal with a steady envelope was found. Filter each input to the signal's band, "
             "raise taps if the receivers differ, or add antennas if the jammers are as many; for "
             "OFDM, SSB or a signal under the noise use max_ratio or power_inversion"}};
}

} // namespace gr::ortho::blind

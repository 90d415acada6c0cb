// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_max_ratio.h"

namespace gr::ortho::blind
{

max_ratio::max_ratio(const shape& its_shape)
    : d_shape(its_shape), d_covariance(d_shape.size()), d_noise(d_shape),
      d_bank(d_shape.size(), d_shape.batch(), d_shape.passing(0)), d_weights(d_shape.passing(0)),
      d_work(d_shape.size())
{
}

double max_ratio::noise_power(const weight_vector& w) const
{
    double sum = 0;
    for (std::size_t m = 0; m < w.size(); ++m) {
        const double whitening = d_noise.whitening()[m];
        sum += whitening > 0 ? power_of(w[m] / whitening) : 0;
    }
    return sum;
}

void max_ratio::solve(const matrix& r, weight_vector& w)
{
    const std::vector<double>& whitening = d_noise.whitening();
    const double length = std::sqrt(noise_power(w));
    for (std::size_t m = 0; m < w.size(); ++m) {
        w[m] = whitening[m] * length > 0 ? w[m] / (whitening[m] * length) : 0;
    }
    refine_principal(r, whitening, w, d_work);
    for (std::size_t m = 0; m < w.size(); ++m) {
        w[m] *= whitening[m];
    }
}

void max_ratio::learn(const sample_rows& batch, const blind_settings& settings)
{
    const matrix& r = d_covariance.of(batch.rows(), d_shape.batch());
    const auto solver = [this](const matrix& mean, weight_vector& w) { solve(mean, w); };
    const auto noise_share = [&](const weight_vector& w) {
        const double power = output_power(r, w);
        return power > 0 ? noise_power(w) / power : std::numeric_limits<float>::max();
    };
    d_bank.learn(r, settings.memory, noise_share, solver);
    if (d_noise.add(batch, r)) {
        d_bank.solve_again(solver);
    }
    keep_gain_and_phase();
}

// An eigenvector has no phase of its own. Tying it to one antenna would fail when that one fades,
// so the signal keeps the phase that the last weights give it.
void max_ratio::keep_gain_and_phase()
{
    const weight_vector& w = d_bank.weights();
    complex last_response = 0;
    double strongest = 0;
    for (std::size_t m = 0; m < w.size(); ++m) {
        const double whitening = d_noise.whitening()[m];
        const complex channel = whitening > 0 ? w[m] / (whitening * whitening) : 0;
        last_response += times(std::conj(d_weights[m]), channel);
        strongest = std::max(strongest, power_of(channel));
    }
    if (strongest == 0) {
        return;
    }
    const double size = std::sqrt(power_of(last_response));
    const complex turn = size > 0 ? std::conj(last_response) / size : 1;
    const complex factor = turn * std::sqrt(strongest) / noise_power(w);
    std::transform(w.begin(), w.end(), d_weights.begin(),
                   [&](complex each) { return times(factor, each); });
}

blind_findings max_ratio::findings() const
{
    blind_findings found;
    const auto& verdict = d_noise.last_verdict();
    found.locked = verdict && verdict->has_signal;
    found.memory_used = d_bank.samples_remembered();
    const double snr = output_power(d_bank.mean(), d_weights) / noise_power(d_weights) - 1;
    if (*found.locked && !verdict->has_second_source && snr > 0 && std::isfinite(snr)) {
        found.sinr = decibels(snr);
    }
    return found;
}

std::vector<kernel::notice> max_ratio::notices() const
{
    const auto& verdict = d_noise.last_verdict();
    if (!verdict) {
        return {};
    }
    if (!verdict->has_signal) {
        return {{"no signal",
                 "the inputs have no signal in common. If one is on the air, filter each input to "
                 "its band, and check that the receivers share a clock and are aligned in time"}};
    }
    if (verdict->has_second_source) {
        return {{"second source",
                 "there is more than one source, and max_ratio adds up the strongest and nulls "
                 "none; filter the others out, or use constant_modulus or power_inversion"}};
    }
    if (verdict->assumes_equal_noise) {
        return {{"equal noise",
                 "two steady inputs with a signal like noise do not show which is noisier, so the "
                 "louder is trusted; if their noise floors differ, scale them to be equal"}};
    }
    return {};
}

} // namespace gr::ortho::blind

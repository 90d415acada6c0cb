// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/scene_analyser.h"

#include "dsp/divergence.h"

#include <cmath>

namespace gr::ortho
{
namespace
{

// The share of extra noise that is worth a steady gain for the signal.
constexpr double steady_gain_cost = 0.01;
// In amplitude. The look direction has unit gain, so a signal far down the beam's side has more.
constexpr double max_signal_gain = 8;

// New power in the noise's place, in units of the noise of one sensor. This much costs 1 dB at
// most, and that much is a new source.
constexpr double least_drift = 0.25;
constexpr double least_jump = 10;
constexpr double standard_deviations = 4.5;

// Trouble is told only if it costs 10 or 20 dB.
constexpr double strong_leak = 10;
constexpr double large_noise_gain = 100;
// A source that the fixed beam passes this well, in power, is more likely a mispointed signal.
constexpr double top_of_beam = 0.9;

} // namespace

scene_analyser::scene_analyser(look_model model, std::size_t taps)
    : d_sensors(model.nominal.size()), d_taps(taps), d_estimator(std::move(model)),
      d_space(d_sensors), d_covariance(d_sensors, d_sensors), d_vectors(4, d_sensors),
      d_nulled(d_estimator.model().nulled.size(), d_sensors), d_factors(d_sensors)
{
}

void scene_analyser::forget()
{
    d_snapshots = 0;
    weights().clear(d_sensors);
    d_finding = finding::under_noise;
    d_view.reset();
    d_latest = d_lasting = trouble::none;
}

scene_analyser::change scene_analyser::classify(double recent_share, double recent_snapshots) const
{
    const auto watched = static_cast<double>(d_space.watched());
    const double growth = d_space.growth(d_covariance) / recent_share;
    // The eigenvectors were fitted to the earlier noise, so later noise has more power in them.
    const double bias = watched * 2 * static_cast<double>(d_sensors) / d_snapshots;
    const double chance =
        bias + standard_deviations * std::sqrt(watched * (1 / recent_snapshots + 1 / d_snapshots));
    if (growth > std::max(least_jump * watched, chance)) {
        return change::jump;
    }
    return growth > std::max(least_drift, chance) ? change::drift : change::none;
}

/// v <- Lambda^-1/2 E^H v
void scene_analyser::whiten(simd::split<complex> v)
{
    for (std::size_t i = 0; i < d_sensors; ++i) {
        d_factors[i] = dot(d_space.vectors()[i], v) / std::sqrt(d_space.power(i));
    }
    for (std::size_t i = 0; i < d_sensors; ++i) {
        v.set(i, d_factors[i]);
    }
}

/// w = E Lambda^-1/2 z
void scene_analyser::unwhiten(simd::split<complex> z, simd::split<complex> w)
{
    for (std::size_t i = 0; i < d_sensors; ++i) {
        d_factors[i] = std::conj(z[i]) / std::sqrt(d_space.power(i));
    }
    d_simd.combine(w, nullptr, {d_space.vectors(), d_factors.data(), d_sensors, 0}, d_sensors);
}

// In whitened coordinates the output power is |z|^2. With the nulled directions taken out of the
// signature s and the nominal one a:
//   u = s / |s|^2       has the best SINR, and the gains 1 on s and alpha on a;
//   v = a' / |a'|^2     with a' the part of a across s, has the gains 0 on s and 1 on a;
//   z = (u + conj(h - alpha) v) conj(gain / h)    meets the constraint on a for any h.
// h = alpha is best, but alpha jitters when a signal is far down the beam's side, and the output's
// level with it. So h stays as near to what it was as a little extra noise allows.
bool scene_analyser::solve()
{
    const look_model& model = d_estimator.model();
    const auto s = d_vectors[1];
    const auto a = d_vectors[2];
    const complex last_signal_gain = dot(weights(), signature());
    const auto take_out_nulled = [&](simd::split<complex> v, std::size_t count) {
        whiten(v);
        for (std::size_t j = 0; j < count; ++j) {
            d_simd.add_scaled(v, -dot(d_nulled[j], v), d_nulled[j], d_sensors);
        }
    };
    const auto fill = [&](simd::split<complex> v, const look_model::signature& from) {
        for (std::size_t m = 0; m < d_sensors; ++m) {
            v.set(m, from[m]);
        }
    };
    for (std::size_t j = 0; j < d_nulled.size(); ++j) {
        fill(d_nulled[j], model.nulled[j]);
        take_out_nulled(d_nulled[j], j);
        d_simd.scale(d_nulled[j], 1 / std::sqrt(dot(d_nulled[j], d_nulled[j]).real() + 1e-300),
                     d_sensors);
    }
    fill(a, model.nominal);
    take_out_nulled(a, d_nulled.size());
    s.copy_from(signature(), d_sensors);
    take_out_nulled(s, d_nulled.size());

    const double whole = dot(a, a).real();
    const double inverse_power = dot(s, s).real();
    const complex alpha = dot(s, a) / inverse_power;
    d_simd.add_scaled(a, -alpha, s, d_sensors);
    d_simd.scale(s, 1 / inverse_power, d_sensors);
    const double across = dot(a, a).real();
    // Sampling alone leaves a share of about sensors / snapshots across s.
    d_is_off_nominal = across * d_snapshots > 10 * static_cast<double>(d_sensors) * inverse_power;
    complex h = alpha;
    if (across > 1e-12 * whole) {
        unwhiten(s, weights());
        const double noise = d_space.noise() * dot(weights(), weights()).real();
        const double reach = std::sqrt(steady_gain_cost * noise * across);
        const complex step =
            (std::abs(last_signal_gain) > 0 ? model.gain / last_signal_gain : 1) - alpha;
        h += step * std::min(1.0, reach / (std::abs(step) + 1e-300));
        h = std::polar(std::max(std::abs(h), 1 / max_signal_gain), std::arg(h));
        d_simd.add_scaled(s, std::conj(h - alpha) / across, a, d_sensors);
    }
    unwhiten(s, d_vectors[3]);
    weights().clear(d_sensors);
    d_simd.add_scaled(weights(), std::conj(model.gain / h), d_vectors[3], d_sensors);
    // Not so if the signature lies wholly in a fixed null.
    return dot(weights(), weights()).real() * dot(signature(), signature()).real() <
           max_weight_growth * std::norm(model.gain);
}

double scene_analyser::assess()
{
    const auto s = d_vectors[1];
    s.copy_from(signature(), d_sensors);
    whiten(s);
    double output = 0;
    for (std::size_t i = 0; i < d_space.size(); ++i) {
        output += d_space.power(i) * std::norm(dot(d_space.vectors()[i], weights()));
    }
    // The signal's power is Capon's estimate, less the noise in that.
    const double inverse_power = dot(s, s).real() + 1e-300;
    unwhiten(s, d_vectors[2]);
    const double noise_gain = dot(d_vectors[2], d_vectors[2]).real() / std::pow(inverse_power, 2);
    const double power =
        d_finding == finding::found ? 1 / inverse_power - d_space.noise() * noise_gain : 0;
    const double signal = std::max(0.0, power) * std::norm(dot(weights(), signature()));
    const double noise = d_space.noise() * dot(weights(), weights()).real();
    const double rest = std::max(noise, output - signal);

    d_view = {d_estimator.sources(), d_estimator.signal_direction(), std::nullopt};
    if (signal > 0) {
        d_view->sinr = 10 * std::log10(signal / rest);
    }

    const bool is_costly = d_finding != finding::unclear &&
                           noise_gain * dot(signature(), signature()).real() > large_noise_gain;
    const bool may_null_signal =
        d_finding == finding::under_noise && d_estimator.nearest_likeness() > top_of_beam;
    trouble seen = trouble::none;
    // With no geometry the source may well be the signal, so it takes a proven noise floor to speak
    // of it.
    const bool has_floor = d_space.size() - d_space.above_noise() > d_rank_of_a_tone ||
                           (d_space.size() == 2 && d_rank_of_a_tone == 1);
    if (rest > strong_leak * noise && rest > signal / strong_leak &&
        (has_floor || has_geometry())) {
        seen = trouble::source_in_beam;
    } else if (is_costly || may_null_signal) {
        seen = trouble::interferer_near_beam;
    } else if (d_finding == finding::under_noise && !d_is_signal_hidden && has_geometry() &&
               d_space.size() > 2 && d_space.strong() + 1 == d_space.size()) {
        seen = trouble::no_nulls_left;
    }
    seen = d_is_record_long ? seen : trouble::none;
    d_lasting = seen == d_latest ? seen : trouble::none;
    d_latest = seen;
    return output;
}

} // namespace gr::ortho

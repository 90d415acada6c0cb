// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_noise.h"

#include "beamform/blind_pair.h"

namespace gr::ortho::blind
{
namespace
{

// Short enough for a fading channel to stand still in it.
constexpr std::size_t least_window = 512;
constexpr std::size_t max_windows = 32;
constexpr std::size_t windows_for_a_verdict = 16;
// A step moves a noise by at most a factor of e, so these span 100 dB.
constexpr int max_steps = 24;
constexpr double settled_step = 0.01;
// With a signal under the noise, power iteration needs more passes to keep up with the steps.
constexpr double weak_value = 1.5;
constexpr int weak_passes = 2;
// The prior costs this much log likelihood for each factor of e away from it: a little more than
// chance offers where the data say nothing. It is rounded off near its centre.
constexpr double prior_slope = 4;
constexpr double prior_rounding = 0.05;
// No antenna is trusted to have over 60 dB of SNR.
constexpr double least_noise_share = 1e-6;
// A steady channel keeps this share of its coherence when the windows are pooled.
constexpr double steady_share = 0.8;
// Against 1 / window length, which chance gives. Over 16 windows that scatters by a quarter.
constexpr double least_coherence = 1.5;
// The windows are fitted as one if that raises the unshared power by less than this factor, or in
// fading, if they share less than so many times what chance gives.
constexpr double still_within = 1.1;
constexpr double faint_coherence = 8;
// Under 6 dB of imbalance, a wrong guess at the noise costs little.
constexpr double notable_imbalance = 4;
// The largest squared correlation that is left between noises; a half-shared noise gives this.
constexpr double notable_misfit = 0.25;

} // namespace

noise_estimator::noise_estimator(const shape& its_shape)
    : d_inputs(its_shape.inputs), d_batch(its_shape.batch()),
      d_window_length(simd::round_up(least_window, d_batch)),
      d_record(d_inputs, max_windows * d_window_length),
      d_windows(max_windows, window{matrix(d_inputs, d_inputs), its_shape.passing(0)}),
      d_pooled(d_windows[0]), d_noise(d_inputs, 1), d_prior(d_inputs, 1), d_whitening(d_inputs, 1),
      d_information(d_inputs, d_inputs), d_gradient(1, d_inputs), d_solver(d_inputs),
      d_whitened(d_inputs, d_inputs), d_eigen(d_inputs), d_work(d_inputs)
{
}

bool noise_estimator::add(const sample_rows& batch, const matrix& r)
{
    for (std::size_t m = 0; m < d_inputs; ++m) {
        (d_record[m] + d_recorded).copy_from(batch[m], d_batch);
    }
    const std::size_t in_window = d_recorded % d_window_length + d_batch;
    blend(d_windows[d_recorded / d_window_length].mean, r,
          static_cast<double>(d_batch) / static_cast<double>(in_window));
    d_recorded += d_batch;
    if (d_recorded < d_windows_due * d_window_length) {
        return false;
    }
    estimate(d_windows_due);
    d_recorded = d_windows_due == max_windows ? 0 : d_recorded;
    d_windows_due = std::min(2 * d_windows_due, max_windows);
    return true;
}

void noise_estimator::estimate(std::size_t windows)
{
    for (std::size_t k = 0; k < windows; ++k) {
        blend(d_pooled.mean, d_windows[k].mean, 1 / static_cast<double>(k + 1));
    }
    const pair best = start_from_coherence(windows);
    const auto length = static_cast<double>(d_window_length);
    const bool is_steady = pooled_coherence(best.a, best.b) > steady_share * best.coherence;
    std::fill(d_prior.begin(), d_prior.end(), 1);
    const bool is_guess = is_steady && !set_prior(best, windows);
    // The scatter of each window's h would pass for fading, and outweigh the prior.
    const bool is_still =
        1 - pooled_coherence(best.a, best.b) < still_within * (1 - best.coherence);
    const bool pools = is_steady ? is_still : best.coherence < faint_coherence / length;
    const evidence fitted = pools ? evidence{&d_pooled, 1, length * static_cast<double>(windows)}
                                  : evidence{d_windows.data(), windows, length};
    start_principal_vectors(fitted);
    score(fitted);
    double moved = 1;
    for (int count = 0; count < max_steps && moved > settled_step; ++count) {
        add_prior();
        moved = step();
        score(fitted);
    }
    if (windows >= windows_for_a_verdict) {
        const double ratio = d_pooled.mean[best.a].re[best.a] / d_pooled.mean[best.b].re[best.b];
        const bool has_signal =
            best.coherence * static_cast<double>(d_window_length) > least_coherence;
        d_verdict = {has_signal, misfit(fitted) > notable_misfit,
                     has_signal && is_guess && d_inputs == 2 &&
                         std::max(ratio, 1 / ratio) > notable_imbalance};
    }
}

void noise_estimator::set_noise(std::size_t input, double noise)
{
    const double power = d_pooled.mean[input].re[input];
    d_noise[input] = power > 0 ? std::max(noise, least_noise_share * power) : 0;
    d_whitening[input] = power > 0 ? 1 / std::sqrt(d_noise[input]) : 0;
}

double noise_estimator::coherence(std::size_t a, std::size_t b, std::size_t windows) const
{
    double sum = 0;
    for (std::size_t k = 0; k < windows; ++k) {
        const matrix& r = d_windows[k].mean;
        const double powers = r[a].re[a] * r[b].re[b];
        sum += powers > 0 ? power_of(r[a][b]) / powers : 0;
    }
    return sum / static_cast<double>(windows);
}

// What no other antenna predicts is a start that does not mistake a loud, noisy input for signal.
noise_estimator::pair noise_estimator::start_from_coherence(std::size_t windows)
{
    pair best;
    for (std::size_t a = 0; a < d_inputs; ++a) {
        double most = 0;
        for (std::size_t b = 0; b < d_inputs; ++b) {
            const double shared = a == b ? 0 : coherence(a, b, windows);
            most = std::max(most, shared);
            const double beyond_chance = shared - 1 / static_cast<double>(d_window_length);
            best = beyond_chance > best.coherence ? pair{a, b, beyond_chance} : best;
        }
        set_noise(a, (1 - most) * d_pooled.mean[a].re[a]);
    }
    return best;
}

// Power iteration is slow from afar when the signal is weak, and would favour where it began.
void noise_estimator::start_principal_vectors(const evidence& windows)
{
    for (window& each : windows) {
        for (std::size_t j = 0; j < d_inputs; ++j) {
            for (std::size_t i = j; i < d_inputs; ++i) {
                d_whitened[j].set(i, d_whitening[i] * d_whitening[j] * each.mean[j][i]);
            }
        }
        d_eigen.decompose(d_whitened, d_inputs);
        for (std::size_t m = 0; m < d_inputs; ++m) {
            each.principal[m] = d_eigen.vector(0)[m];
        }
    }
}

double noise_estimator::pooled_coherence(std::size_t a, std::size_t b) const
{
    const matrix& r = d_pooled.mean;
    const double powers = r[a].re[a] * r[b].re[b];
    return powers > 0 ? power_of(r[a][b]) / powers : 0;
}

// For a steady channel. Returns whether the signal gives a clue.
bool noise_estimator::set_prior(const pair& best, std::size_t windows)
{
    const auto power = [&](std::size_t m) { return d_pooled.mean[m].re[m]; };
    const pair_clue clue = weigh_pair(d_record[best.a], d_record[best.b], windows * d_window_length,
                                      power(best.a), power(best.b), d_pooled.mean[best.b][best.a]);
    for (std::size_t m = 0; clue.signal_share && m < d_inputs; ++m) {
        const double share =
            m == best.a ? *clue.signal_share : pooled_coherence(best.a, m) / *clue.signal_share;
        d_prior[m] = power(m) * std::max(1 - share, least_noise_share);
    }
    return clue.is_telling;
}

// For the logarithms of the noises. With B the whitened covariance, u its principal vector and
// P = I - u u^H, a sample's information is |P_ij|^2 and its gradient is (P B P - P)_ii.
void noise_estimator::score(const evidence& windows)
{
    d_information.clear();
    d_gradient.clear();
    const double n = windows.length;
    for (window& each : windows) {
        auto& [mean, u, value] = each;
        value = refine_principal(mean, d_whitening, u, d_work);
        for (int pass = 0; value < weak_value && pass < weak_passes; ++pass) {
            value = refine_principal(mean, d_whitening, u, d_work);
        }
        for (std::size_t j = 0; j < d_inputs; ++j) {
            const double along = power_of(u[j]);
            if (mean[j].re[j] > 0) {
                const double whitened = mean[j].re[j] / d_noise[j];
                d_gradient[0].re[j] += n * (whitened - value * along - (1 - along));
            }
            d_information[j].re[j] += n * (1 - along) * (1 - along);
            for (std::size_t i = j + 1; i < d_inputs; ++i) {
                d_information[j].re[i] += n * along * power_of(u[i]);
            }
        }
    }
}

// The absolute error of each pair's log ratio, as a reweighted square.
void noise_estimator::add_prior()
{
    for (std::size_t j = 0; j < d_inputs; ++j) {
        for (std::size_t i = j + 1; d_noise[j] > 0 && i < d_inputs; ++i) {
            if (d_noise[i] == 0) {
                continue;
            }
            const double error = std::log(d_noise[i] / d_prior[i] * d_prior[j] / d_noise[j]);
            const double weight = prior_slope / static_cast<double>(d_inputs - 1) /
                                  std::max(std::abs(error), prior_rounding);
            d_information[i].re[i] += weight;
            d_information[j].re[j] += weight;
            d_information[j].re[i] -= weight;
            d_gradient[0].re[i] -= weight * error;
            d_gradient[0].re[j] += weight * error;
        }
    }
}

double noise_estimator::step()
{
    constexpr double damping = 0.01;
    d_solver.factor_at_least(d_information, damping);
    d_solver.solve(d_gradient[0]);
    double largest = 0;
    for (std::size_t m = 0; m < d_inputs; ++m) {
        largest = std::max(largest, std::abs(d_gradient[0][m]));
    }
    for (std::size_t m = 0; m < d_inputs; ++m) {
        set_noise(m, d_noise[m] * std::exp(d_gradient[0][m] / std::max(1.0, largest)));
    }
    return largest;
}

double noise_estimator::misfit(const evidence& windows) const
{
    double sum = 0;
    for (window& each : windows) {
        const auto rest = [&](std::size_t a, std::size_t b) {
            return d_whitening[a] * d_whitening[b] * each.mean[b][a] -
                   (each.value - 1) * each.principal[a] * std::conj(each.principal[b]);
        };
        double most = 0;
        for (std::size_t j = 0; j < d_inputs; ++j) {
            for (std::size_t i = j + 1; i < d_inputs; ++i) {
                const double powers = std::max(1.0, rest(i, i).real() * rest(j, j).real());
                most = std::max(most, power_of(rest(i, j)) / powers);
            }
        }
        sum += most;
    }
    return sum / static_cast<double>(windows.count);
}

} // namespace gr::ortho::blind

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_search.h"

#include <array>
#include <limits>
#include <tuple>

namespace gr::ortho::blind
{
namespace
{

constexpr std::size_t record_batches = 32;
constexpr int max_fits = 20;
// A fit that lowers the dispersion by less than this share has arrived, or is stuck in noise.
constexpr double least_progress = 0.002;
// Fitting N weights to n samples of noise lowers its dispersion by less than this x sqrt(N / n).
constexpr double overfit = 0.6;
// Of the signals, only those with this little dispersion (5 dB of SINR) make a stronger one a
// jammer. An unfinished fit to the stronger one itself stays above it.
constexpr double clear_dispersion = 0.12;
// Weights that pass this share of a signature's whitened power have found that signal again.
constexpr double same_signal = 0.8;
// Beyond this, |y|^2 would leave the range of a float.
constexpr float largest_part = 1e18F;

} // namespace

complex response(const weight_vector& a, const weight_vector& b)
{
    complex sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) {
        sum += std::conj(a[i]) * b[i];
    }
    return sum;
}

envelope_meter::envelope_meter(std::size_t size, std::size_t capacity)
    : d_weights(size), d_moduli(capacity)
{
}

envelope_meter::reading envelope_meter::measure(const sample_rows& x, const weight_vector& w,
                                                std::size_t n, simd::split<sample> limited)
{
    std::copy(w.begin(), w.end(), d_weights.begin());
    d_simd.combine(limited, nullptr, {x.rows(), d_weights.data(), d_weights.size(), 0}, n);
    if (!(d_simd.peak(limited, n) < largest_part)) {
        limited.clear(n);
        return {};
    }
    float* const moduli = d_moduli.data();
    for (std::size_t t = 0; t < n; ++t) {
        moduli[t] = std::sqrt(limited.re[t] * limited.re[t] + limited.im[t] * limited.im[t]);
        const float inverse = 1 / (moduli[t] + std::numeric_limits<float>::min());
        limited.re[t] *= inverse;
        limited.im[t] *= inverse;
    }
    // Several sums, so that none waits for the one before.
    constexpr std::size_t ways = 4;
    std::array<reading, ways> sums{};
    for (std::size_t t = 0; t < n; t += ways) {
        for (std::size_t k = 0; k < ways; ++k) {
            const double modulus = moduli[t + k];
            sums[k].mean += modulus;
            sums[k].power += modulus * modulus;
        }
    }
    reading total;
    for (const reading& each : sums) {
        total.mean += each.mean / static_cast<double>(n);
        total.power += each.power / static_cast<double>(n);
    }
    return total;
}

modulus_search::modulus_search(const shape& its_shape)
    : d_shape(its_shape), d_capacity(record_batches * d_shape.batch()),
      d_record(d_shape.size() + 1, d_capacity), d_covariance(d_shape.size() + 1),
      d_meter(d_shape.size(), d_capacity), d_regression(d_shape.size()),
      d_all(d_shape.size(), true), d_cross(1, d_shape.size()),
      d_spatial(d_shape.inputs, d_shape.inputs), d_eigen(d_shape.inputs), d_matched(d_shape.size()),
      d_sources(d_shape.inputs + 1, source{d_shape.passing(0)})
{
}

void modulus_search::record(const sample_rows& batch)
{
    for (std::size_t i = 0; i < d_shape.size(); ++i) {
        (d_record[i] + d_recorded).copy_from(batch[i], d_shape.batch());
    }
    d_recorded += d_shape.batch();
}

const matrix& modulus_search::covariance_with(const weight_vector& w)
{
    d_meter.measure(d_record, w, d_recorded, d_record[d_shape.size()]);
    return d_covariance.of(d_record.rows(), d_recorded);
}

// Of the centre taps, each scaled to unit power. Each start gives an output of unit power.
void modulus_search::start_from_eigenvectors(const matrix& r)
{
    const auto scale = [&](std::size_t m) {
        const double power = r[d_shape.centre_tap(m)].re[d_shape.centre_tap(m)];
        return power > 0 ? 1 / std::sqrt(power) : 0;
    };
    for (std::size_t j = 0; j < d_shape.inputs; ++j) {
        for (std::size_t i = 0; i < d_shape.inputs; ++i) {
            d_spatial[j].set(i,
                             scale(i) * scale(j) * r[d_shape.centre_tap(j)][d_shape.centre_tap(i)]);
        }
    }
    d_eigen.decompose(d_spatial, d_shape.inputs);
    for (std::size_t k = 0; k < d_shape.inputs; ++k) {
        weight_vector& w = d_sources[k + 1].weights;
        std::fill(w.begin(), w.end(), 0);
        for (std::size_t m = 0; m < d_shape.inputs; ++m) {
            w[d_shape.centre_tap(m)] = scale(m) * d_eigen.vector(k)[m];
        }
    }
}

void modulus_search::fit(const matrix& r, source& candidate)
{
    const std::size_t size = d_shape.size();
    const auto limited = d_record[size];
    weight_vector& w = candidate.weights;
    double last = 1;
    for (int count = 0; count < max_fits; ++count) {
        candidate.dispersion = d_meter.measure(d_record, w, d_recorded, limited).dispersion();
        for (std::size_t i = 0; i < size; ++i) {
            const complex sum = d_simd.dot(limited, d_record[i], d_recorded);
            d_cross[0].set(i, sum / static_cast<double>(d_recorded));
        }
        d_regression.solve(d_cross[0], w);
        if (candidate.dispersion > (1 - least_progress) * last) {
            break;
        }
        last = candidate.dispersion;
    }
    // The cross-correlation is the signature. Chance moves each share by about 1 / n, so that is
    // added, lest chance alone put one faint signal far under another.
    candidate.strength = static_cast<double>(size) / static_cast<double>(d_recorded);
    for (std::size_t i = 0; i < size; ++i) {
        candidate.strength += r[i].re[i] > 0 ? power_of(d_cross[0][i]) / r[i].re[i] : 0;
    }
}

// h^H R^-1 h: the most of a signature's power that weights of unit output power can pass.
double modulus_search::whitened_power(const weight_vector& signature)
{
    for (std::size_t i = 0; i < signature.size(); ++i) {
        d_cross[0].set(i, signature[i]);
    }
    d_regression.solve(d_cross[0], d_matched);
    return response(d_matched, signature).real();
}

const modulus_search::source* modulus_search::find(const weight_vector* present,
                                                   const weight_vector& signature,
                                                   double jammer_margin)
{
    const matrix& r = d_covariance.of(d_record.rows(), d_recorded);
    d_regression.factor(r, d_all);
    start_from_eigenvectors(r);
    if (present != nullptr) {
        d_sources[0].weights = *present;
    }
    const auto first = d_sources.begin() + (present != nullptr ? 0 : 1);
    double weakest = std::numeric_limits<double>::infinity();
    const double steady =
        noise_dispersion -
        overfit * std::sqrt(static_cast<double>(d_shape.size()) / static_cast<double>(d_recorded));
    for (auto each = first; each != d_sources.end(); ++each) {
        fit(r, *each);
        if (each->dispersion < std::min(steady, clear_dispersion)) {
            weakest = std::min(weakest, each->strength);
        }
    }
    const double strongest_allowed = weakest * std::pow(10, jammer_margin / 10);
    const double match = same_signal * whitened_power(signature);
    const auto rank = [&](const source& each) {
        return std::tuple(each.dispersion < steady && each.strength <= strongest_allowed,
                          is_present(&each), power_of(response(each.weights, signature)) > match,
                          -each.dispersion);
    };
    const source& best =
        *std::max_element(first, d_sources.end(),
                          [&](const source& a, const source& b) { return rank(a) < rank(b); });
    return std::get<0>(rank(best)) ? &best : nullptr;
}

} // namespace gr::ortho::blind

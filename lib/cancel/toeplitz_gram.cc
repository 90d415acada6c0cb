// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/toeplitz_gram.h"

#include <cmath>

namespace gr::ortho::cancel
{
namespace
{

/// As a share of a line's highest bin: just above the rounding of an FFT in single precision.
constexpr double loading = 5e-7;
/// What is left unsolved is carried to the next block, so neither limit has to be strict.
constexpr int most_iterations = 24;
constexpr double tolerance = 1e-4;

/// Parzen's lag window, for 0 <= x <= 1. Its spectrum is positive and falls off quickly.
float parzen(float x)
{
    return x < 0.5F ? 1 - 6 * x * x * (1 - x) : 2 * (1 - x) * (1 - x) * (1 - x);
}

std::size_t fft_size_for(std::size_t n) { return 32 * fast_fft_size((n + 31) / 32); }

} // namespace

template <class T>
toeplitz_gram<T>::toeplitz_gram(const shape& sizes, std::size_t sums)
    : d_shape(sizes), d_long(fft_size_for(sizes.block_capacity() + sizes.lead() + sizes.taps)),
      d_short(fft_size_for(2 * sizes.taps)), d_ramp(sizes.ramp()),
      d_long_spectra(sizes.lines + 2, d_long.bins()),
      d_short_spectra(sizes.lines + 1, d_short.bins()),
      d_preconditioner(sizes.lines, d_short.bins()),
      d_loadings(sizes.lines), d_block{{sizes.lines * (sizes.lines + 1), d_short.bins()}},
      d_sums(sums, d_block), d_vectors(3, sizes.unknowns())
{
    for (std::size_t i = 0; i < d_ramp.size(); ++i) {
        const double angle =
            M_PI * static_cast<double>(i + 1) / static_cast<double>(d_ramp.size() + 1);
        d_ramp[i] = static_cast<float>(0.5 - 0.5 * std::cos(angle));
    }
}

template <class T>
void toeplitz_gram<T>::measure(const simd::split<T>* lines, simd::split<T> error, std::size_t n,
                               vector gradient)
{
    const std::size_t count = d_shape.lines;
    const std::size_t lead = d_shape.lead();
    // Everything is brought to unit energy, so that no product leaves single precision's range.
    d_block.scale = 1e-30;
    for (std::size_t a = 0; a < count; ++a) {
        d_block.scale += d_loops.measure(before(lines[a], lead), lead + n).energy;
    }
    const double error_norm = std::sqrt(d_loops.measure(error, n).energy + 1e-30);
    const auto load = [&](simd::split<T> from, std::size_t at, std::size_t length, double norm) {
        const auto factor = static_cast<float>(1 / norm);
        d_long.time.clear();
        for (std::size_t i = 0; i < length; ++i) {
            d_long.time[at + i] = from[i] * factor;
        }
    };
    load(error, lead, n - d_ramp.size(), error_norm);
    d_long.forward(d_long_spectra[count]);
    for (std::size_t a = 0; a < count; ++a) {
        load(before(lines[a], lead), 0, lead + n, std::sqrt(d_block.scale));
        for (std::size_t i = 0; i < d_ramp.size(); ++i) {
            d_long.time[i] *= d_ramp[i];
            d_long.time[lead + n - 1 - i] *= d_ramp[i];
        }
        d_long.forward(d_long_spectra[a]);
        d_loops.conj_products(d_long_spectra[count + 1], d_long_spectra[a], d_long_spectra[count],
                              d_long.bins());
        d_long.inverse(d_long_spectra[count + 1]);
        const double factor = error_norm * std::sqrt(d_block.scale) / d_long.round_trip();
        for (std::size_t k = 0; k < d_shape.taps; ++k) {
            gradient.set(a * d_shape.taps + k, wide(d_long.time[k]) * factor);
        }
        for (std::size_t b = 0; b <= a; ++b) {
            measure_pair(a, b);
        }
    }
}

template <class T>
void toeplitz_gram<T>::measure_pair(std::size_t a, std::size_t b)
{
    const std::size_t count = d_shape.lines;
    const auto product = d_long_spectra[count + 1];
    d_loops.conj_products(product, d_long_spectra[a], d_long_spectra[b], d_long.bins());
    d_long.inverse(product);
    const auto keep_lags = [&](const auto& window, simd::split<bin> spectrum) {
        d_short.time.clear();
        for (std::size_t k = 0; k < d_shape.taps; ++k) {
            const float factor = window(static_cast<float>(k) / static_cast<float>(d_shape.taps)) /
                                 d_long.round_trip();
            d_short.time[k] = d_long.time[k] * factor;
            if (k > 0) {
                d_short.time[d_short.time.size() - k] =
                    d_long.time[d_long.time.size() - k] * factor;
            }
        }
        d_short.forward(spectrum);
    };
    const auto spectrum = d_block.spectra[a * count + b];
    keep_lags([](float /*lag*/) { return 1.0F; }, spectrum);
    if (a == b) {
        keep_lags(parzen, d_block.spectra[count * count + a]);
        return;
    }
    for (std::size_t k = 0; k < d_short.bins(); ++k) {
        d_block.spectra[b * count + a].set(k, std::conj(spectrum[k]));
    }
}

/// Returns the factor that was taken out.
template <class T>
double toeplitz_gram<T>::to_spectra(vector v)
{
    const double peak = d_simd.peak(v, d_shape.unknowns()) + 1e-200;
    d_short.time.clear();
    for (std::size_t a = 0; a < d_shape.lines; ++a) {
        for (std::size_t k = 0; k < d_shape.taps; ++k) {
            d_short.time[k] = static_cast<T>(v[a * d_shape.taps + k] * (1 / peak));
        }
        d_short.forward(d_short_spectra[a]);
    }
    return peak;
}

template <class T>
void toeplitz_gram<T>::from_spectrum(double factor, vector out)
{
    d_short.inverse(d_short_spectra[d_shape.lines]);
    factor /= d_short.round_trip();
    for (std::size_t k = 0; k < d_shape.taps; ++k) {
        out.set(k, wide(d_short.time[k]) * factor);
    }
}

template <class T>
void toeplitz_gram<T>::apply(const matrix& by, vector v, vector out)
{
    const std::size_t count = d_shape.lines;
    const double factor = to_spectra(v) * by.scale;
    for (std::size_t a = 0; a < count; ++a) {
        d_short_spectra[count].clear(d_short.bins());
        for (std::size_t b = 0; b < count; ++b) {
            d_loops.add_products(d_short_spectra[count], by.spectra[a * count + b],
                                 d_short_spectra[b], d_short.bins());
        }
        from_spectrum(factor, out + a * d_shape.taps);
    }
}

template <class T>
void toeplitz_gram<T>::blend(std::size_t sum, double keep, double weight)
{
    matrix& to = d_sums[sum];
    const double kept = keep > 0 ? keep * to.scale : 0;
    to.scale = kept + weight * d_block.scale;
    if (kept == 0) {
        to.spectra.clear();
    }
    const auto share = static_cast<float>(kept / to.scale);
    const auto rest = static_cast<float>(1 - kept / to.scale);
    for (std::size_t row = 0; row < to.spectra.size(); ++row) {
        d_bins.scale(to.spectra[row], share, d_short.bins());
        d_bins.add_scaled(to.spectra[row], rest, d_block.spectra[row], d_short.bins());
    }
}

template <class T>
void toeplitz_gram<T>::copy(std::size_t from, std::size_t to)
{
    d_sums[to].scale = d_sums[from].scale;
    for (std::size_t row = 0; row < d_block.spectra.size(); ++row) {
        d_sums[to].spectra[row].copy_from(d_sums[from].spectra[row], d_short.bins());
    }
}

/// The inverse of each line's smoothed spectrum, to a factor, and each line's loading.
template <class T>
void toeplitz_gram<T>::prepare_preconditioner(const matrix& of)
{
    const simd::split<bin>* smoothed = of.spectra.rows() + d_shape.lines * d_shape.lines;
    float highest = 1e-10F;
    for (std::size_t a = 0; a < d_shape.lines; ++a) {
        highest = std::max(highest, d_bins.peak(smoothed[a], d_short.bins()));
    }
    for (std::size_t a = 0; a < d_shape.lines; ++a) {
        const double peak =
            std::max<double>(d_bins.peak(smoothed[a], d_short.bins()), faintest_line * highest);
        d_loadings[a] = loading * peak * of.scale;
        const auto least = static_cast<float>(loading * peak);
        const auto factor = static_cast<float>(loading * highest);
        for (std::size_t k = 0; k < d_short.bins(); ++k) {
            d_preconditioner[a].re[k] = factor / (std::abs(smoothed[a].re[k]) + least);
        }
    }
}

template <class T>
void toeplitz_gram<T>::precondition(vector v, vector out)
{
    const double factor = to_spectra(v);
    for (std::size_t a = 0; a < d_shape.lines; ++a) {
        d_loops.conj_products(d_short_spectra[d_shape.lines], d_preconditioner[a],
                              d_short_spectra[a], d_short.bins());
        from_spectrum(factor, out + a * d_shape.taps);
    }
}

template <class T>
void toeplitz_gram<T>::solve(std::size_t sum, vector gradient, vector step)
{
    const std::size_t size = d_shape.unknowns();
    prepare_preconditioner(d_sums[sum]);
    const vector eased = d_vectors[0];
    const vector direction = d_vectors[1];
    const vector image = d_vectors[2];
    d_vectors.clear();
    step.clear(size);
    double first = 0;
    double last = 0;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
        precondition(gradient, eased);
        const double unsolved = std::real(d_simd.dot(gradient, eased, size));
        first = iteration == 0 ? unsolved : first;
        if (!(unsolved > tolerance * first)) {
            return;
        }
        d_simd.scale(direction, iteration == 0 ? 0 : unsolved / last, size);
        d_simd.add_scaled(direction, 1, eased, size);
        apply(d_sums[sum], direction, image);
        for (std::size_t a = 0; a < d_shape.lines; ++a) {
            for (std::size_t i = a * d_shape.taps; i < (a + 1) * d_shape.taps; ++i) {
                image.set(i, image[i] + d_loadings[a] * direction[i]);
            }
        }
        const double curvature = std::real(d_simd.dot(direction, image, size));
        if (!(curvature > 0)) {
            return;
        }
        d_simd.add_scaled(step, unsolved / curvature, direction, size);
        d_simd.add_scaled(gradient, -unsolved / curvature, image, size);
        last = unsolved;
    }
}

template class toeplitz_gram<float>;
template class toeplitz_gram<std::complex<float>>;

} // namespace gr::ortho::cancel

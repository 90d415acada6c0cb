// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/line_combiner.h"

namespace gr::ortho
{
namespace
{

// Over so many items, a clock that is 2000 ppm off turns by under a radian.
constexpr std::size_t coherent = 8;
// For each frame. A locked equalizer must hardly feel the weights move.
constexpr double memory = 7.0 / 8;
constexpr double steady_memory = 63.0 / 64;
constexpr double steady_pull = 1.0 / 64;
// Lines whose plain sum keeps this share of their size agree about the time.
constexpr double agreeing = 0.7;

} // namespace

// One step of power iteration, which keeps the phase of the sum.
void line_combiner::iterate(std::size_t count)
{
    vector next{};
    double norm = 0;
    for (std::size_t m = 0; m < count; ++m) {
        for (std::size_t k = 0; k < count; ++k) {
            next[m] += times(d_covariance[m][k], d_weights[k]);
        }
        norm += power_of(next[m]);
    }
    for (std::size_t m = 0; m < count; ++m) {
        d_weights[m] = norm > 1e-30 ? next[m] / std::sqrt(norm) : m % 2 == 0 ? 1 : 0.25;
    }
}

// An eigenvector's phase is free, and drifts in noise. But it sets when symbols are sampled.
void line_combiner::anchor(std::size_t count, bool is_steady)
{
    wide sum;
    double size = 0;
    for (std::size_t m = 0; m < count; m += 2) {
        sum += d_weights[m] * std::sqrt(power_of(d_weights[m]));
        size += power_of(d_weights[m]) + power_of(d_weights[m + 1]);
    }
    if (std::abs(sum) > agreeing * size) {
        const wide turn = std::polar(1.0, -std::arg(sum) * (is_steady ? steady_pull : 1));
        for (wide& weight : d_weights) {
            weight *= turn;
        }
    }
}

void line_combiner::combine(const row* lines, std::size_t count, std::size_t n, bool is_steady)
{
    for (std::size_t first = 0; first < n; first += coherent) {
        vector sums{};
        for (std::size_t m = 0; m < count; ++m) {
            for (std::size_t i = first; i < first + coherent; ++i) {
                sums[m] += lines[m][i];
            }
        }
        const double kept = first > 0 ? 1 : is_steady ? steady_memory : memory;
        for (std::size_t m = 0; m < count; ++m) {
            for (std::size_t k = 0; k < count; ++k) {
                d_covariance[m][k] = kept * d_covariance[m][k] + times(sums[m], std::conj(sums[k]));
            }
        }
    }
    iterate(count);
    iterate(count);
    anchor(count, is_steady);
    for (std::size_t i = 0; i < n; ++i) {
        wide sum;
        for (std::size_t m = 0; m < count; ++m) {
            sum += times(std::conj(d_weights[m]), wide(lines[m][i]));
        }
        lines[0].set(i, std::complex<float>(sum));
    }
}

} // namespace gr::ortho

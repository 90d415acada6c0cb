// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_algebra.h"

namespace gr::ortho::blind
{
namespace
{

// The covariance is summed in float, so what lies 70 dB under its diagonal is rounding error.
constexpr double rounding_floor = 1e-7;
// Enough, because each call goes on from the last one's result.
constexpr int power_iterations = 3;

} // namespace

complex correlation(const matrix& r, const weight_vector& a, const weight_vector& b)
{
    complex sum = 0;
    for (std::size_t j = 0; j < a.size(); ++j) {
        complex column = 0;
        for (std::size_t i = 0; i < a.size(); ++i) {
            column += times(std::conj(a[i]), r[j][i]);
        }
        sum += times(column, b[j]);
    }
    return sum;
}

void blend(matrix& mean, const matrix& next, double share)
{
    for (std::size_t j = 0; j < mean.size(); ++j) {
        const auto to = mean[j];
        const auto from = next[j];
        for (std::size_t i = 0; i < mean.size(); ++i) {
            to.set(i, (1 - share) * to[i] + share * from[i]);
        }
    }
}

double refine_principal(const matrix& r, const std::vector<double>& scale, weight_vector& u,
                        weight_vector& work)
{
    const std::size_t size = u.size();
    const auto diagonal = [&](std::size_t i) { return r[i].re[i] * scale[i] * scale[i]; };
    std::size_t strongest = 0;
    for (std::size_t i = 1; i < size; ++i) {
        strongest = diagonal(i) > diagonal(strongest) ? i : strongest;
    }
    double value = 0;
    for (int pass = 0; pass < power_iterations && diagonal(strongest) > 0; ++pass) {
        value = 0;
        for (std::size_t i = 0; i < size; ++i) {
            complex sum = 0;
            for (std::size_t j = 0; j < size; ++j) {
                sum += times(std::conj(r[i][j]), scale[j] * u[j]);
            }
            work[i] = scale[i] * sum;
            value += times(std::conj(u[i]), work[i]).real();
        }
        if (!(value > diagonal(strongest) / 2)) { // the strongest entry alone is a better start
            std::fill(u.begin(), u.end(), 0);
            u[strongest] = 1;
            continue;
        }
        // A shift speeds it up for weak signals. Under half the value, no other direction can win.
        const double shift = std::min(1.0, 0.45 * value);
        double length = 0;
        for (std::size_t i = 0; i < size; ++i) {
            u[i] = work[i] - shift * u[i];
            length += power_of(u[i]);
        }
        const double inverse_length = 1 / std::sqrt(length);
        for (complex& entry : u) {
            entry *= inverse_length;
        }
    }
    return value;
}

regression::regression(std::size_t size)
    : d_factor(size), d_scaled(size, size), d_solution(1, size), d_scale(size)
{
}

void regression::factor(const matrix& r, const std::vector<bool>& is_used)
{
    const std::size_t size = d_scale.size();
    for (std::size_t i = 0; i < size; ++i) {
        d_scale[i] = is_used[i] && r[i].re[i] > 0 ? 1 / std::sqrt(r[i].re[i]) : 0;
    }
    for (std::size_t j = 0; j < size; ++j) {
        d_scaled[j].set(j, 1);
        for (std::size_t i = j + 1; i < size; ++i) {
            d_scaled[j].set(i, d_scale[i] * d_scale[j] * r[j][i]);
        }
    }
    d_factor.factor_at_least(d_scaled, rounding_floor);
}

void regression::solve(simd::split<complex> cross, weight_vector& w)
{
    for (std::size_t i = 0; i < d_scale.size(); ++i) {
        d_solution[0].set(i, d_scale[i] * cross[i]);
    }
    d_factor.solve(d_solution[0]);
    for (std::size_t i = 0; i < d_scale.size(); ++i) {
        w[i] = d_scale[i] * d_solution[0][i];
    }
}

} // namespace gr::ortho::blind

// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/regression.h"

#include <array>
#include <cmath>

namespace gr::ortho
{
namespace
{

/// Starts diagonal_qr, and chooses the bounds that make it each of the paper's algorithms.
template <class T>
class approximate_qr final : public regression<T>
{
    static constexpr std::size_t estimated_instants = 8; // of PTA-QR-LS
    static constexpr std::size_t settling_instants = 16; // until the level is known

public:
    approximate_qr(std::size_t size, const std::string& algorithm)
        : d_is_lms(algorithm == "qrlms"), d_estimates_power(algorithm == "pta"), d_theta(1, size),
          d_reals(4, size), d_filter{size, d_theta[0], d_reals[0].re, d_reals[1].re, d_reals[2].re,
                                     0,    0}
    {
    }

    void set_settings(const qrls_settings& settings) override
    {
        d_forgetting = *settings.weight * *settings.weight;
        d_delta = settings.delta;
        std::fill_n(d_filter.growth, d_filter.size, 1 / d_forgetting);
        // In the steady state the last delta is about w^2N of the first. The bound lies far below
        // that, and only holds the bins that a tone leaves empty.
        d_loosest = std::min(1e5 * std::pow(d_forgetting, -1.0 * d_filter.size), 1e15);
    }

    void learn(const regression_batch<T>& given) override
    {
        regression_batch<T> batch = given;
        if (d_is_lms && d_delta) {
            d_given_levels.fill(*d_delta);
            batch.levels = d_given_levels.data();
        }
        for (; batch.n > 0 && d_seen < settling_instants; ++d_seen) {
            regression_batch<T> one = batch;
            one.n = 1;
            begin(batch.regressors[0], batch.levels[0]);
            run(one, d_delta ? d_loosest : 1);
            batch = {batch.regressors + 1, batch.desired + 1, batch.levels + 1, batch.estimates + 1,
                     batch.n - 1};
        }
        run(batch, d_loosest);
    }

    simd::split<T> theta() override { return d_filter.theta; }
    void set_theta(simd::split<T> theta) override
    {
        d_filter.theta.copy_from(theta, d_filter.size);
    }

    void restart() override
    {
        d_theta.clear();
        std::fill_n(d_filter.inverses, simd::round_up(d_filter.size, simd::max_lanes), 0);
        d_seen = 0;
    }

private:
    void run(const regression_batch<T>& batch, double loosest)
    {
        d_filter.least = d_is_lms ? 1 : 1e-20;
        d_filter.most = d_is_lms ? 1 : loosest;
        d_loops.learn(d_filter, batch);
    }

    void begin(simd::split<T> x, double level)
    {
        float* powers = d_reals[3].re;
        if (d_seen == 0) {
            std::fill_n(d_filter.inverses, d_filter.size, 1 / d_delta.value_or(level));
            std::fill_n(powers, d_filter.size, d_delta.value_or(level));
        }
        for (std::size_t i = 0;
             d_estimates_power && d_seen < estimated_instants && i < d_filter.size; ++i) {
            powers[i] = d_forgetting * powers[i] + power_of(x[i]); // equation (31)
            d_filter.inverses[i] = 1 / std::max(powers[i], 1e-36F);
        }
    }

    qrls_loops<T> d_loops = qrls_loops<T>::get();
    bool d_is_lms;
    bool d_estimates_power;
    simd::planes<T> d_theta;
    simd::planes<float> d_reals;
    diagonal_qr<T> d_filter;
    std::array<float, regression_batch<T>::most> d_given_levels{};
    double d_forgetting = 1;
    std::optional<double> d_delta;
    double d_loosest = 1;
    std::size_t d_seen = 0;
};

} // namespace

template <class T>
std::unique_ptr<regression<T>> make_approximate_qr(std::size_t size, const std::string& algorithm)
{
    return std::make_unique<approximate_qr<T>>(size, algorithm);
}

template std::unique_ptr<regression<float>> make_approximate_qr(std::size_t, const std::string&);
template std::unique_ptr<regression<std::complex<float>>> make_approximate_qr(std::size_t,
                                                                              const std::string&);

} // namespace gr::ortho

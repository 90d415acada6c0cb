// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/error_watch.h"
#include "qrls/regression.h"

#include <array>
#include <cmath>
#include <utility>

namespace gr::ortho
{
namespace
{

/// Starts diagonal_qr, and chooses the bounds that make it each of the paper's algorithms.
template <class T>
class approximate_qr final : public regression<T>
{
    static constexpr std::size_t estimated_instants = 8; // PTA-QR-LS measures its bins' powers
    static constexpr std::size_t settling_instants = 16; // until the input level is known
    static constexpr std::size_t review_interval = 16;   // instants between looks at the error

    /// 1 / delta stays under this, or it would overflow a float.
    static constexpr double largest_inverse = 1e36;
    /// A given delta asks for the paper's algorithm, so only an error 60 dB too high restarts it.
    static constexpr double paper_tolerance = 1e6;
    /// No bin is normalized as if it were more than 27 dB under the input.
    static constexpr double least_bin_share = 0.002;

public:
    approximate_qr(std::size_t size, const std::string& algorithm)
        : d_is_lms(algorithm == "qrlms"), d_estimates_power(algorithm == "pta"), d_size(size),
          d_theta(1, size), d_inverses(1, size), d_growth(1, size), d_gains(1, size),
          d_powers(1, size), d_watch(size, review_interval)
    {
    }

    void set_settings(const qrls_settings& settings) override
    {
        d_forgetting = *settings.weight * *settings.weight;
        d_delta = settings.delta;
        std::fill_n(d_growth[0].re, d_size, 1 / d_forgetting);
        // In the steady state the last delta is about w^2N of the first. The bound lies far below
        // that, and only holds the bins that a tone leaves empty.
        d_inverse_bound = std::min(1e5 * std::pow(d_forgetting, -1.0 * d_size), 1e15);
        const auto size = static_cast<double>(d_size);
        d_full_step = d_is_lms ? size / (size + 1) : 1 - std::pow(d_forgetting, size);
    }

    void learn(const regression_batch<T>& given) override
    {
        regression_batch<T> batch = given;
        if (d_is_lms && d_delta) {
            d_given_levels.fill(*d_delta);
            batch.levels = d_given_levels.data();
        }
        for (std::size_t done = 0; done < batch.n;) {
            const bool is_settling = d_startup_instants < settling_instants;
            const auto part = batch.part(
                done, is_settling ? 1 : std::min(batch.n - done, review_interval - d_observed));
            if (is_settling) {
                begin(part.regressors[0], part.levels[0]);
                ++d_startup_instants;
            }
            d_loops.learn(bounded_filter(is_settling), part);
            observe(part);
            done += part.n;
        }
    }

    std::uint64_t take_restarts() override { return std::exchange(d_restarts, 0); }

    simd::split<T> theta() override { return d_theta[0]; }
    void set_theta(simd::split<T> theta) override { d_theta[0].copy_from(theta, d_size); }

    double full_step(double /*dimensions*/) const override { return d_full_step; }

    void whiten(simd::split<T> change) const override
    {
        for (std::size_t i = 0; i < d_size; ++i) {
            change.set(i, change[i] / std::sqrt(std::max(d_inverses[0].re[i], 1e-36F)));
        }
    }

    void restart() override
    {
        d_theta.clear();
        std::fill_n(d_inverses[0].re, simd::round_up(d_size, simd::max_lanes), 0);
        d_startup_instants = 0;
        d_watch = {d_size, review_interval};
        d_sums = {};
        d_observed = 0;
        d_noise_ceiling = largest_inverse;
        d_has_diverged = false;
    }

private:
    // Steps that differ too much between the bins are unstable on a sweep or on speech. So, unless
    // a delta asks for the paper's algorithm, no delta rises far above the mean, and review() lets
    // none fall far below it or to where its tap would learn only noise.
    diagonal_qr<T> bounded_filter(bool is_settling) const
    {
        diagonal_qr<T> filter{
            d_size, d_theta[0], d_inverses[0].re, d_growth[0].re, d_gains[0].re, 0, 0, 0};
        const auto size = static_cast<double>(d_size);
        if (d_is_lms) {
            filter.least = filter.most = 1;
        } else if (d_delta) {
            filter.least = 1e-20;
            filter.most = d_inverse_bound;
        } else {
            filter.least = std::max(1 - d_forgetting, 1e-20);
            filter.most = is_settling ? 1 : d_has_diverged ? 10 / size : d_inverse_bound;
        }
        filter.ceiling = d_delta ? largest_inverse : d_noise_ceiling;
        return filter;
    }

    void observe(const regression_batch<T>& batch)
    {
        error_watch::energies sums = d_sums;
        for (std::size_t k = 0; k < batch.n; ++k) {
            sums.input += batch.weakest[k];
            sums.desired += power_of(batch.desired[k]);
            sums.error += power_of(batch.desired[k] - batch.estimates[k]);
        }
        d_sums = sums;
        d_observed = (d_observed + batch.n) % review_interval;
        if (d_observed == 0) {
            review();
        }
    }

    void review()
    {
        d_watch.observe(std::exchange(d_sums, {}),
                        d_delta ? paper_tolerance : error_watch::default_tolerance);
        const double noise = d_watch.noise_level(d_watch.has_paused() ? 1 : 0);
        const double least_level = std::max(noise, least_bin_share * d_watch.input_level());
        d_noise_ceiling = std::min(2 / (d_size * least_level + 1e-60), largest_inverse);
        if (d_watch.has_excess_error()) {
            if (d_delta || d_watch.has_converged()) {
                ++d_restarts;
                d_has_diverged = true;
            }
            d_theta.clear();
            d_watch.reset_error();
        }
    }

    void begin(simd::split<T> x, double level)
    {
        float* powers = d_powers[0].re;
        if (d_startup_instants == 0) {
            std::fill_n(d_inverses[0].re, d_size, 1 / d_delta.value_or(level));
            std::fill_n(powers, d_size, d_delta.value_or(level));
        }
        for (std::size_t i = 0;
             d_estimates_power && d_startup_instants < estimated_instants && i < d_size; ++i) {
            powers[i] = d_forgetting * powers[i] + power_of(x[i]); // equation (31)
            d_inverses[0].re[i] = 1 / std::max(powers[i], 1e-36F);
        }
    }

    qrls_loops<T> d_loops = qrls_loops<T>::get();
    bool d_is_lms;
    bool d_estimates_power;
    std::size_t d_size;
    simd::planes<T> d_theta; // this and the next three are the arrays of diagonal_qr
    simd::planes<float> d_inverses;
    simd::planes<float> d_growth;
    simd::planes<float> d_gains;
    simd::planes<float> d_powers; // of each bin, over PTA-QR-LS's first instants
    error_watch d_watch;
    error_watch::energies d_sums; // since the last review
    std::size_t d_observed = 0;
    std::array<float, regression_batch<T>::most> d_given_levels{};
    double d_forgetting = 1;
    double d_full_step = 1;
    std::optional<double> d_delta;
    double d_inverse_bound = 1; // on level / delta
    double d_noise_ceiling = largest_inverse;
    bool d_has_diverged = false; // once it has, the bins' steps are kept closer together
    std::uint64_t d_restarts = 0;
    std::size_t d_startup_instants = 0;
};

} // namespace

template <class T>
polymorphic<regression<T>> make_approximate_qr(std::size_t size, const std::string& algorithm)
{
    return std::make_unique<approximate_qr<T>>(size, algorithm);
}

template polymorphic<regression<float>> make_approximate_qr(std::size_t, const std::string&);
template polymorphic<regression<std::complex<float>>> make_approximate_qr(std::size_t,
                                                                          const std::string&);

} // namespace gr::ortho

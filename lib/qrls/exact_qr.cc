// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/regression.h"
#include "simd/primitives.h"

namespace gr::ortho
{
namespace
{

/// Section II of Chan and Yang, with square-root-free Givens rotations in double precision.
/// The triangular factor is sqrt(D) U. Row i holds U right of its unit diagonal, then U theta.
template <class T>
class exact_qr final : public regression<T>
{
    using wide = wide_t<T>;

public:
    explicit exact_qr(std::size_t size)
        : d_size(size), d_rows(size, size), d_work(1, size + simd::max_lanes), d_diagonal(size),
          d_theta(1, size)
    {
    }

    void set_settings(const qrls_settings& settings) override
    {
        d_forgetting = *settings.weight * *settings.weight;
        d_delta = settings.delta;
    }

    void learn(const regression_batch<T>& batch) override
    {
        const auto row = d_work[0];
        // What is known fades as slowly as it is replaced. A gain of 1 gives d_forgetting exactly.
        const double forgetting = d_forgetting + (1.0 - batch.gain) * (1 - d_forgetting);
        for (std::size_t k = 0; k < batch.n; ++k) {
            if (!d_started) {
                std::fill(d_diagonal.begin(), d_diagonal.end(),
                          d_delta.value_or(0.01 * batch.levels[k]));
                d_started = true;
            }
            d_work.clear();
            for (std::size_t i = 0; i < d_size; ++i) {
                row.set(i, batch.regressors[k][i]);
            }
            row.set(d_size, batch.desired[k]);
            const double floor = 1e-12 * batch.levels[k]; // keeps unexcited taps at rest
            double conversion = batch.gain;
            for (std::size_t i = 0; i < d_size; ++i) {
                const wide lead = row[i];
                const double kept = forgetting * d_diagonal[i];
                d_diagonal[i] = kept + floor + conversion * power_of(lead);
                const double inverse = 1 / d_diagonal[i];
                d_simd.rotate(row + (i + 1), d_rows[i],
                              {-lead, conjugate(lead) * (conversion * inverse), kept * inverse},
                              d_size - i);
                conversion *= (kept + floor) * inverse;
            }
            batch.estimates[k] = static_cast<T>(static_cast<wide>(batch.desired[k]) - row[d_size]);
        }
        d_is_solved = false;
    }

    simd::split<T> theta() override
    {
        const auto solution = d_work[0];
        for (std::size_t i = d_size; !d_is_solved && i-- > 0;) {
            solution.set(i, d_rows[i][d_size - 1 - i] - right_of_diagonal(i, solution));
            d_theta[0].set(i, static_cast<T>(solution[i]));
        }
        d_is_solved = true;
        return d_theta[0];
    }

    void set_theta(simd::split<T> theta) override
    {
        const auto solution = d_work[0];
        for (std::size_t i = d_size; i-- > 0;) {
            solution.set(i, theta[i]);
            d_rows[i].set(d_size - 1 - i, solution[i] + right_of_diagonal(i, solution));
        }
        d_is_solved = false;
    }

    double full_step(double dimensions) const override { return dimensions * (1 - d_forgetting); }

    void whiten(simd::split<T> change) const override
    {
        for (std::size_t i = 0; i < d_size; ++i) {
            const wide value = static_cast<wide>(change[i]) + right_of_diagonal(i, change);
            change.set(i, static_cast<T>(value * std::sqrt(d_diagonal[i])));
        }
    }

    void restart() override
    {
        d_rows.clear();
        d_started = d_is_solved = false;
    }

private:
    template <class Value>
    wide right_of_diagonal(std::size_t i, simd::split<Value> solution) const
    {
        wide sum{};
        for (std::size_t j = i + 1; j < d_size; ++j) {
            sum += times(d_rows[i][j - i - 1], static_cast<wide>(solution[j]));
        }
        return sum;
    }

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    std::size_t d_size;
    simd::planes<wide> d_rows;
    simd::planes<wide> d_work;
    std::vector<double> d_diagonal;
    simd::planes<T> d_theta;
    double d_forgetting = 1;
    std::optional<double> d_delta;
    bool d_started = false;
    bool d_is_solved = false;
};

} // namespace

template <class T>
polymorphic<regression<T>> make_exact_qr(std::size_t size)
{
    return std::make_unique<exact_qr<T>>(size);
}

template polymorphic<regression<float>> make_exact_qr(std::size_t);
template polymorphic<regression<std::complex<float>>> make_exact_qr(std::size_t);

} // namespace gr::ortho

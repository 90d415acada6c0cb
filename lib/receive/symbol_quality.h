// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/slicer.h"

#include <algorithm>

namespace gr::ortho
{

/// The direction of a line through 0 on which all the points lie, or else 0.
inline std::complex<double> axis_of(const std::vector<std::complex<double>>& points)
{
    std::complex<double> squares;
    double energy = 0;
    for (const auto point : points) {
        squares += point * point;
        energy += power_of(point);
    }
    return std::abs(squares) > 0.999 * energy ? std::polar(1.0, std::arg(squares) / 2) : 0;
}

/// Measures the gain and the noise of soft symbols, and from them the odds of each bit.
class symbol_quality
{
public:
    using sample = std::complex<float>;

    explicit symbol_quality(const std::vector<std::complex<double>>& constellation)
        : d_points(constellation.begin(), constellation.end()), d_distances(constellation.size()),
          d_power(std::pow(slicer(constellation).size(), 2)), d_axis(axis_of(constellation))
    {
        while ((std::size_t{1} << d_bits) < d_points.size()) {
            ++d_bits;
        }
        d_is_on_a_circle = std::all_of(constellation.begin(), constellation.end(), [&](auto point) {
            return std::abs(power_of(point) / d_power - 1) < 0.01;
        });
    }

    std::size_t bits() const { return d_bits; }
    double snr() const
    {
        return 10 * std::log10(std::max(d_gain * d_gain * d_power / d_noise, least_ratio));
    }

    void reset()
    {
        d_sums = {};
        d_gain = 0;
        d_noise = 1;
    }

    /// Takes one frame of symbols.
    void measure(const sample* soft, const sample* decisions, std::size_t n)
    {
        const bool is_real = d_axis != sample{};
        sums own{0, 0, 0, 0, static_cast<double>(n)};
        for (std::size_t k = 0; k < n; ++k) {
            // Real points mind only the noise along their axis, which feedback may make the more.
            const double along = times(soft[k], std::conj(d_axis)).real();
            const double power = is_real ? along * along : power_of(soft[k]);
            own.square += power;
            own.fourth += power * power;
            own.match += times(soft[k], std::conj(decisions[k])).real();
            own.decided += power_of(decisions[k]);
        }
        // A frame whose errors are much unlike the last ones' is where a burst begins or ends.
        const double change = own.error() / d_sums.error();
        const double kept = change > 0.5 && change < 2 ? memory : 0;
        d_sums = {own.square + kept * d_sums.square, own.fourth + kept * d_sums.fourth,
                  own.match + kept * d_sums.match, own.decided + kept * d_sums.decided,
                  own.count + kept * d_sums.count};
        d_gain = d_sums.gain();
        d_noise = d_sums.error();
        // Wrong decisions hide noise. On a circle, two moments give it with no decisions (M2M4).
        if (d_is_on_a_circle && d_noise > wrong_decisions * d_gain * d_gain * d_power) {
            const double square = d_sums.square / d_sums.count;
            const double gaussian = is_real ? 3 : 2; // the kurtosis of noise
            const double signal = std::sqrt(std::max(
                (gaussian * square * square - d_sums.fourth / d_sums.count) / (gaussian - 1), 0.0));
            // A floor keeps the odds in proportion to the symbols when the estimate itself is
            // noise.
            const double floored = std::max(signal, 0.1 * square);
            d_gain = std::min(d_gain, std::sqrt(floored / d_power));
            d_noise = std::max(d_noise, square - floored);
        }
        d_noise = std::max(is_real ? 2 * d_noise : d_noise, least_ratio * d_power);
    }

    /// By the nearest point with the bit set and the nearest without (max-log).
    void write_odds(sample soft, float* llr)
    {
        const auto gain = static_cast<float>(d_gain);
        for (std::size_t i = 0; i < d_points.size(); ++i) {
            d_distances[i] = power_of(soft - gain * d_points[i]);
        }
        for (std::size_t bit = 0; bit < d_bits; ++bit) {
            float least[] = {farthest, farthest};
            for (std::size_t i = 0; i < d_points.size(); ++i) {
                float& own = least[i >> (d_bits - 1 - bit) & 1];
                own = std::min(own, d_distances[i]);
            }
            llr[bit] =
                static_cast<float>(std::clamp((least[0] - least[1]) / d_noise, -surest, surest));
        }
    }

private:
    struct sums {
        double square, fourth, match, decided, count;

        double gain() const { return decided > 0 ? std::max(match / decided, 0.0) : 0; }
        double error() const
        {
            return count > 0 ? (square - gain() * match) / count + 1e-30 : 1e-30;
        }
    };

    static constexpr double memory = 7.0 / 8;
    static constexpr double wrong_decisions = 0.04; // 8-PSK has many under 14 dB
    static constexpr double least_ratio = 1e-6;
    static constexpr double surest = 1e6;
    static constexpr float farthest = 1e37F;

    std::vector<sample> d_points;
    std::vector<float> d_distances;
    double d_power;
    sample d_axis;
    std::size_t d_bits = 1;
    bool d_is_on_a_circle = false;
    sums d_sums{};
    double d_gain = 0;
    double d_noise = 1;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/blind_pair.h"

#include <array>

namespace gr::ortho::blind
{
namespace
{

// The mixes tried are a + r b, for log r in steps that cost under 0.01 dB.
constexpr int mixes_each_way = 80;
constexpr double log_step = 0.1;
// Scores are log likelihood ratios, about 1 by chance and rarely over 8 for the best of all mixes.
constexpr double telling_score = 15;
constexpr double decisive_gain = 4;

/// Moments of y = a + r b as polynomials in r, where a and b have unit power and the same phase.
struct mix_moments {
    double coherence = 0;
    std::array<double, 5> fourth{};
    std::array<complex, 3> lagged{};

    double power(double r) const { return 1 + 2 * coherence * r + r * r; }
    /// 1 for a constant envelope, and 2 for Gaussian noise.
    double kurtosis(double r) const
    {
        const auto& c = fourth;
        return (c[0] + r * (c[1] + r * (c[2] + r * (c[3] + r * c[4])))) / (power(r) * power(r));
    }
    complex lag_correlation(double r) const
    {
        return (lagged[0] + r * (lagged[1] + r * lagged[2])) / power(r);
    }
};

mix_moments measure(simd::split<sample> first, double first_scale, simd::split<sample> second,
                    complex second_scale, std::size_t n)
{
    mix_moments sums;
    complex last_a = 0;
    complex last_b = 0;
    for (std::size_t t = 0; t < n; ++t) {
        const complex a = first_scale * complex(first[t]);
        const complex b = times(second_scale, complex(second[t]));
        const double aa = power_of(a);
        const double bb = power_of(b);
        const double ab = 2 * times(a, std::conj(b)).real();
        sums.coherence += ab / 2;
        sums.fourth[0] += aa * aa;
        sums.fourth[1] += 2 * aa * ab;
        sums.fourth[2] += 2 * aa * bb + ab * ab;
        sums.fourth[3] += 2 * bb * ab;
        sums.fourth[4] += bb * bb;
        sums.lagged[0] += times(a, last_a);
        sums.lagged[1] += times(a, last_b) + times(b, last_a);
        sums.lagged[2] += times(b, last_b);
        last_a = std::conj(a);
        last_b = std::conj(b);
    }
    const auto count = static_cast<double>(n);
    sums.coherence = std::min(sums.coherence / count, 1 - 1e-6); // a - b keeps some power
    for (double& each : sums.fourth) {
        each /= count;
    }
    for (complex& each : sums.lagged) {
        each /= count;
    }
    return sums;
}

struct peak {
    double r = 1;
    double score = 0;
    double gain = 0; // over the mix that equal noise calls for
};

template <class Score>
peak find_peak(const Score& score, double equal_noise_r)
{
    peak best;
    for (int k = -mixes_each_way; k <= mixes_each_way; ++k) {
        const double r = std::exp(log_step * k);
        best = score(r) > best.score ? peak{r, score(r), 0} : best;
    }
    best.gain = best.score - score(equal_noise_r);
    return best;
}

} // namespace

pair_clue weigh_pair(simd::split<sample> a, simd::split<sample> b, std::size_t n, double power_a,
                     double power_b, complex cross)
{
    const double size = std::abs(cross);
    const mix_moments mix =
        measure(a, 1 / std::sqrt(power_a), b, cross / (size * std::sqrt(power_b)), n);
    // Equal noise calls for the principal eigenvector.
    const double angle = std::atan2(2 * size, power_a - power_b) / 2;
    const double equal_noise_r = std::tan(angle) * std::sqrt(power_b / power_a);

    // The difference a - b is mostly noise. If that is narrow, fewer samples are independent.
    const complex noise_lag = mix.lag_correlation(-1);
    const double independent = static_cast<double>(n) * std::max(0.0, 1 - power_of(noise_lag));
    const peak envelope = find_peak(
        [&](double r) { return independent * power_of(mix.kurtosis(r) - 2) / 8; }, equal_noise_r);
    const peak spectrum = find_peak(
        [&](double r) { return independent * power_of(mix.lag_correlation(r) - noise_lag) / 2; },
        equal_noise_r);

    // The steadier an envelope is, the less its kurtosis scatters.
    const double scatter = std::clamp(mix.kurtosis(envelope.r) - 1, 1e-6, 1.0);
    const bool by_envelope =
        envelope.score > telling_score && envelope.score / scatter > spectrum.score;
    const peak& best = by_envelope ? envelope : spectrum;
    pair_clue clue{best.score > telling_score, {}};
    if (clue.is_telling && best.gain > decisive_gain * (by_envelope ? scatter : 1)) {
        // The shares s multiply to the squared coherence, and a weight is sqrt(s) / (1 - s).
        clue.signal_share = mix.coherence * (1 + best.r * mix.coherence) / (best.r + mix.coherence);
    }
    return clue;
}

} // namespace gr::ortho::blind

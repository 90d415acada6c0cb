// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/channel_response.h"

namespace gr::ortho
{

channel_response::channel_response(std::size_t inputs, std::int64_t sps)
    : d_inputs(inputs), d_sps(sps), d_reach((widest_shift + compared) * sps),
      d_response((2 * d_reach + 1) * inputs), d_early(d_response)
{
}

void channel_response::begin(std::int64_t time, double frequency)
{
    d_time = time;
    d_count = 0;
    d_frequency = frequency;
    std::fill(d_response.begin(), d_response.end(), wide{});
}

void channel_response::add(const sample_history& history, std::int64_t time, wide symbol,
                           std::int64_t sample, std::int64_t newest)
{
    const wide weight =
        std::conj(symbol) * std::polar(1.0, d_frequency * static_cast<double>(d_time - time));
    if (time == d_time) {
        d_early = d_response;
    }
    ++d_count;
    wide* sum = d_response.data();
    for (std::int64_t each = sample - d_reach; each <= std::min(sample + d_reach, newest); ++each) {
        for (std::size_t input = 0; input < d_inputs; ++input) {
            *sum++ += times(weight, wide(history.at(each)[input]));
        }
    }
}

void channel_response::end()
{
    wide turn;
    for (std::size_t i = 0; i < d_response.size(); ++i) {
        turn += (d_response[i] - d_early[i]) * std::conj(d_early[i]);
    }
    d_frequency += std::arg(turn) / (static_cast<double>(d_count) / 2);
}

double channel_response::power_at(std::int64_t lag) const
{
    double power = 0;
    for (std::size_t input = 0; input < d_inputs; ++input) {
        power += power_of(at(lag)[input]);
    }
    return power;
}

channel_response::paths channel_response::find_paths() const
{
    // A path halfway between two symbols belongs to the one whose samples it falls among.
    constexpr double weight_of_middle = 0.25;
    // Under an interferer the noise at some lag may pass every path. So a path must win by this
    // many times the noise, which is measured at lags too early for any.
    constexpr double noise_margin = 8;
    const auto strength = [&](std::int64_t shift) {
        return power_at(shift * d_sps) + weight_of_middle * power_at(shift * d_sps + d_sps / 2);
    };
    double noise = 0;
    for (std::int64_t lag = -d_reach; lag < -widest_shift * d_sps; ++lag) {
        noise += power_at(lag) / static_cast<double>(compared * d_sps);
    }
    std::int64_t strongest = 0;
    double most = strength(0) + noise_margin * noise;
    for (std::int64_t shift = -widest_shift; shift <= widest_shift; ++shift) {
        if (strength(shift) > most) {
            most = strength(shift);
            strongest = shift;
        }
    }
    constexpr double least_share = 0.25; // of the strongest path's power, for one that matters
    std::int64_t first = -widest_shift;
    while (first < strongest && strength(first) < std::max(least_share * strength(strongest),
                                                           noise_margin * noise / 2)) {
        ++first;
    }
    return {strongest, first};
}

channel_response::likeness channel_response::compare(const channel_response& earlier) const
{
    // A frequency from n symbols at 10 dB is good to about n^-1.5, and this is four times that.
    const double doubt =
        4 * std::pow(static_cast<double>(std::min(d_count, earlier.d_count)), -1.5);
    const double change = d_frequency - earlier.d_frequency;
    // Over a long gap that doubt would turn the phase anywhere, and a steady carrier is likelier.
    // A run that begins in the gap is worse again, hence the 3.
    const bool has_swept = std::abs(change) > 3 * doubt &&
                           doubt / 2 * static_cast<double>(d_time - earlier.d_time) < M_PI / 4;
    const double frequency = earlier.d_frequency + (has_swept ? change / 2 : 0);
    likeness best{};
    double most = 0;
    for (std::int64_t shift = -widest_shift; shift <= widest_shift; ++shift) {
        wide product;
        double own = 0;
        double other = 0;
        for (std::int64_t lag = -compared * d_sps; lag <= compared * d_sps; ++lag) {
            for (std::size_t input = 0; input < d_inputs; ++input) {
                product += at(lag + shift * d_sps)[input] * std::conj(earlier.at(lag)[input]);
            }
            own += power_at(lag + shift * d_sps);
            other += earlier.power_at(lag);
        }
        if (std::abs(product) > most) {
            most = std::abs(product);
            const double turned = frequency * static_cast<double>(d_time + shift - earlier.d_time);
            best = {shift, std::arg(product) - turned, most / std::sqrt(own) / std::sqrt(other)};
        }
    }
    return best;
}

} // namespace gr::ortho

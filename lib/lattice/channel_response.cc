// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/channel_response.h"

namespace gr::ortho
{

channel_response::channel_response(std::size_t inputs, std::int64_t sps)
    : d_inputs(inputs), d_sps(sps), d_reach((widest_shift + compared) * sps),
      d_response((2 * d_reach + 1) * inputs)
{
}

void channel_response::begin(std::int64_t time, double frequency)
{
    d_time = time;
    d_frequency = frequency;
    std::fill(d_response.begin(), d_response.end(), wide{});
}

void channel_response::add(const sample_history& history, std::int64_t time, wide symbol,
                           std::int64_t sample, std::int64_t newest)
{
    const wide weight =
        std::conj(symbol) * std::polar(1.0, d_frequency * static_cast<double>(d_time - time));
    wide* sum = d_response.data();
    for (std::int64_t each = sample - d_reach; each <= std::min(sample + d_reach, newest); ++each) {
        for (std::size_t input = 0; input < d_inputs; ++input) {
            *sum++ += times(weight, wide(history.at(each)[input]));
        }
    }
}

double channel_response::power_at(std::int64_t lag) const
{
    double power = 0;
    for (std::size_t input = 0; input < d_inputs; ++input) {
        power += power_of(at(lag)[input]);
    }
    return power;
}

std::int64_t channel_response::strongest_path() const
{
    // A path halfway between two symbols belongs to the one whose samples it falls among.
    constexpr double weight_of_middle = 0.25;
    std::int64_t strongest = 0;
    double most = 0;
    for (std::int64_t shift = -widest_shift; shift <= widest_shift; ++shift) {
        const double power =
            power_at(shift * d_sps) + weight_of_middle * power_at(shift * d_sps + d_sps / 2);
        if (power > most) {
            most = power;
            strongest = shift;
        }
    }
    return strongest;
}

channel_response::likeness channel_response::compare(const channel_response& earlier) const
{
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
            const double turned = (d_frequency + earlier.d_frequency) / 2 *
                                  static_cast<double>(d_time + shift - earlier.d_time);
            best = {shift, std::arg(product) - turned, most / std::sqrt(own) / std::sqrt(other)};
        }
    }
    return best;
}

} // namespace gr::ortho

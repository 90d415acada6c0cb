// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/band_finder.h"

#include "dsp/clean_sample.h"

#include <numeric>

namespace gr::ortho
{
namespace
{

// In symbols. A segment is padded to twice its length.
constexpr std::size_t segment = 16;
constexpr std::size_t hop = segment / 4;
constexpr double independent_hop = 7.8; // overlapping segments average noise as if this far apart
constexpr double bin_width = M_PI / segment; // radians a symbol

// The edges are where the response passes a level this far under its mean over twice the symbol
// rate, or else this far over its error. Higher up, multipath moves them too much.
constexpr double lowest_level = 0.01;
constexpr double highest_level = 0.15;
constexpr double over_error = 6;
// In radians a symbol, for roll-offs up to about 0.5. A notch can cut a gentler skirt short.
constexpr double narrowest_band = 6.5;
constexpr double widest_band = 9.1;
// A bin this far over the level is within the band, and there is no way back into the gap.
constexpr double within_band = 16;
// In nepers. So a stray bin of noise does not end the gap, and a lobe beyond a notch does.
constexpr double most_for_gap = 0.3;

double sum_of(const std::vector<double>& values)
{
    return std::accumulate(values.begin(), values.end(), 0.0);
}

} // namespace

band_finder::band_finder(std::size_t inputs, std::size_t sps)
    : d_inputs(inputs), d_sps(sps), d_transform(2 * segment * sps), d_bins(2, d_transform.bins()),
      d_window(segment * sps), d_symbols(most_symbols), d_cross(inputs * d_transform.bins()),
      d_sent_power(d_transform.bins()), d_gain(d_sent_power), d_error(d_sent_power)
{
    const double step = M_PI / static_cast<double>(d_window.size() + 1);
    for (std::size_t i = 0; i < d_window.size(); ++i) {
        d_window[i] = static_cast<float>(std::pow(std::sin(step * static_cast<double>(i + 1)), 2));
    }
}

// Welch's estimate of a transfer function: the cross spectrum over that of the symbols.
void band_finder::measure(const sample_history& history, std::int64_t first_sample,
                          std::size_t symbols)
{
    const auto length = static_cast<std::int64_t>(symbols * d_sps);
    const double scale =
        1 / std::sqrt(history.mean_power(first_sample, first_sample + length) + silent_power);
    const std::size_t bins = d_gain.size();
    std::fill(d_cross.begin(), d_cross.end(), bin{});
    std::fill(d_sent_power.begin(), d_sent_power.end(), 1e-10);
    std::fill(d_error.begin(), d_error.end(), 0);
    for (std::size_t at = 0; at + segment <= symbols; at += hop) {
        std::fill_n(&d_transform.time[0], bins, bin{});
        for (std::size_t i = 0; i < segment; ++i) {
            d_transform.time[i * d_sps] = d_symbols[at + i] * d_window[i * d_sps];
        }
        d_transform.forward(d_bins[0]);
        for (std::size_t k = 0; k < bins; ++k) {
            d_sent_power[k] += power_of(d_bins[0][k]);
        }
        for (std::size_t input = 0; input < d_inputs; ++input) {
            std::int64_t time = first_sample + static_cast<std::int64_t>(at * d_sps);
            for (std::size_t i = 0; i < d_window.size(); ++i, ++time) {
                d_transform.time[i] = bin(history.at(time)[input] * scale) * d_window[i];
            }
            d_transform.forward(d_bins[1]);
            for (std::size_t k = 0; k < bins; ++k) {
                d_cross[input * bins + k] += times(d_bins[1][k], std::conj(d_bins[0][k]));
                d_error[k] += power_of(d_bins[1][k]);
            }
        }
    }
    const double averaged = 1 + static_cast<double>(symbols - segment) / independent_hop;
    const double mean_sent = sum_of(d_sent_power) / static_cast<double>(bins);
    for (std::size_t k = 0; k < bins; ++k) {
        d_error[k] /= averaged * mean_sent;
        d_gain[k] = 0;
        for (std::size_t input = 0; input < d_inputs; ++input) {
            d_gain[k] += power_of(d_cross[input * bins + k]) / std::pow(d_sent_power[k], 2);
        }
    }
}

std::size_t band_finder::wrapped(long index) const
{
    const auto size = static_cast<long>(d_gain.size());
    return (index + size) % size;
}

// The last bin of the run that lies most clearly under the level.
long band_finder::gap_end(long from, long direction, double level) const
{
    long end = from;
    double sum = 0;
    double most = 0;
    for (long step = 1; step < static_cast<long>(d_gain.size()); ++step) {
        const long index = from + direction * step;
        const double gain = d_gain[wrapped(index)];
        if (gain > within_band * level) {
            break;
        }
        sum += std::min(std::log(level / gain), most_for_gap);
        if (sum > most) {
            most = sum;
            end = index;
        }
    }
    return end;
}

std::optional<double> band_finder::centre(const sample_history& history, std::int64_t first_sample,
                                          std::size_t symbols)
{
    if (d_sps < 2) {
        return std::nullopt;
    }
    measure(history, first_sample, symbols);
    const auto size = static_cast<long>(d_gain.size());
    constexpr long quiet_bins = segment; // half the symbol rate
    long quietest = 0;
    double error = std::numeric_limits<double>::infinity();
    for (long middle = 0; middle < size; ++middle) {
        double sum = 0;
        for (long k = middle - quiet_bins / 2; k < middle + quiet_bins / 2; ++k) {
            sum += d_error[wrapped(k)] / quiet_bins;
        }
        if (sum < error) {
            error = sum;
            quietest = middle;
        }
    }
    const double mean = sum_of(d_gain) / (4 * segment);
    const double level = std::max(lowest_level * mean, over_error * error);
    if (!(level < highest_level * mean)) {
        return std::nullopt;
    }
    const long below_band = gap_end(quietest, 1, level);
    const long above_band = gap_end(quietest, -1, level) + size;
    const double width = static_cast<double>(above_band - below_band - 1) * bin_width;
    if (width < narrowest_band || width > widest_band) {
        return std::nullopt;
    }
    return std::remainder(static_cast<double>(below_band + above_band) / 2,
                          static_cast<double>(size)) *
           bin_width;
}

} // namespace gr::ortho

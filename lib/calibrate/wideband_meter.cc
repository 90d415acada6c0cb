// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/wideband_meter.h"

namespace gr::ortho
{
namespace
{

// Unrelated noises have a squared coherence of 1 / segments, and pass 9 times that once in 8000.
constexpr double significance = 9;
// Rounding and the window's leakage leave about this much of even a perfect copy unexplained.
constexpr double least_incoherence = 1e-5;
// A noise source fills the receivers' passband. Few stations fill a quarter of it.
constexpr double least_share = 0.25;
// The mean of |x|^4 at unit power: 2 for noise, 1 for FM, and 1.2 to 1.5 for shaped PSK and QAM.
constexpr double least_kurtosis = 1.6;
// The squared correlation that a second source at about the receivers' noise level leaves.
constexpr double second_source = 0.03;

} // namespace

wideband_meter::wideband_meter(std::size_t channels, std::size_t length, std::size_t max_delay)
    : d_max_delay(static_cast<double>(max_delay)), d_spectra(channels, length),
      d_fit(d_spectra.bands()), d_fractions(channels), d_unshared(d_spectra.bands()),
      d_sorted(d_spectra.bands())
{
}

double wideband_meter::coherence(std::size_t channel, std::size_t anchor, std::size_t band,
                                 const std::vector<std::size_t>& order) const
{
    const double powers = d_spectra.power(channel, band) * d_spectra.power(order[anchor], band);
    return powers > 0 ? std::abs(d_spectra.cross(channel, anchor, band)) / std::sqrt(powers) : 0;
}

// Over all the pairs, since a station may reach two antennas with nearly the source's own phases.
void wideband_meter::find_unshared(const std::vector<std::size_t>& order)
{
    std::fill(d_unshared.begin(), d_unshared.end(), 0);
    for (std::size_t place = 1; place < order.size(); ++place) {
        for (std::size_t band = 0; band < d_unshared.size(); ++band) {
            const double power =
                d_spectra.power(order[place], band) + d_spectra.power(order[0], band);
            d_unshared[band] += (1 - coherence(order[place], 0, band, order)) * power /
                                static_cast<double>(order.size() - 1);
        }
    }
}

// A ratio of powers would count each receiver's own noise. The ratio of the two channels'
// correlations with a third has no such bias.
void wideband_meter::find_ratios(std::size_t place, const std::vector<std::size_t>& order,
                                 double rms_ratio)
{
    const std::size_t channel = order[place];
    const std::size_t third = place == 1 ? 2 : 1;
    const double least = std::sqrt(significance / (significance + d_spectra.segments()));
    for (std::size_t band = 0; band < d_spectra.bands(); ++band) {
        const double own = d_spectra.power(channel, band);
        const double other = d_spectra.power(order[0], band);
        const double shared = coherence(channel, 0, band, order);
        d_fit.bands[band] = {0, 0, own + other, d_unshared[band]};
        if (shared < least) {
            continue;
        }
        const bool has_third =
            third < order.size() && coherence(order[0], third, band, order) > 0.8 * shared;
        const double size = has_third
                                ? rms_ratio * std::abs(d_spectra.cross(channel, third, band)) /
                                      std::abs(d_spectra.cross(order[0], third, band))
                                : gain_of_a_pair(rms_ratio * std::sqrt(own / other), shared);
        d_fit.bands[band].ratio = std::polar(size, std::arg(d_spectra.cross(channel, 0, band)));
        d_fit.bands[band].weight = d_spectra.segments() * shared * shared /
                                   std::max(1 - shared * shared, least_incoherence);
    }
}

// The coherence that the corrected channel has with the reference, outside the stations.
double wideband_meter::quality(std::size_t channel, std::size_t reference) const
{
    std::complex<double> shared;
    double own = 0;
    double other = 0;
    for (std::size_t band = 0; band < d_spectra.bands(); ++band) {
        if (!d_fit.bands[band].is_foreign) {
            shared +=
                d_spectra.cross(channel, 0, band) * std::polar(1.0, -std::arg(d_fit.model(band)));
            own += d_spectra.power(channel, band);
            other += d_spectra.power(reference, band);
        }
    }
    return own * other > 0 ? std::min(std::abs(shared) / std::sqrt(own * other), 1.0) : 0;
}

source_kind wideband_meter::judge_source(const samples<bin>& reference) const
{
    double share = 0;
    bool has_station = false;
    for (const auto& band : d_fit.bands) {
        share +=
            band.weight > 0 && !band.is_foreign ? 1.0 / static_cast<double>(d_fit.bands.size()) : 0;
        has_station = has_station || (band.is_loud && band.is_foreign);
    }
    double kurtosis = 0;
    for (std::size_t i = 0; i < reference.size(); ++i) {
        const double power = power_of(reference[i]);
        kurtosis += power * power / static_cast<double>(reference.size());
    }
    if (share < least_share) {
        return source_kind::partial;
    }
    return kurtosis < least_kurtosis && !has_station ? source_kind::modulated : source_kind::noise;
}

// Spearman's tetrad test. Cancel the strongest source between channels a and b, and between c and
// d. With one source, what is left of the two pairs is unrelated, whatever each receiver's noise.
bool wideband_meter::has_several_sources(const std::vector<std::size_t>& order)
{
    if (order.size() < 4) {
        return false;
    }
    // Segments that are out of step by a fraction of a sample leave this much, times its square.
    const double leak = power_of(2 * M_PI / static_cast<double>(d_spectra.bands())) / 3;
    const auto left = [&](std::size_t a, std::size_t b, std::size_t band) {
        const double apart = d_fractions[order[a]] - d_fractions[order[b]];
        const double unshared = 1 - power_of(coherence(order[a], b, band, order));
        return (unshared + leak * (1 + 10 * apart * apart)) * d_spectra.power(order[a], band) *
               d_spectra.power(order[b], band);
    };
    using pairs = std::array<std::size_t, 4>;
    for (const auto& [a, b, c, d] : {pairs{0, 1, 2, 3}, pairs{0, 2, 1, 3}, pairs{0, 3, 1, 2}}) {
        d_sorted.clear();
        for (std::size_t band = 0; band < d_spectra.bands(); ++band) {
            const auto tetrad =
                d_spectra.cross(order[a], c, band) * d_spectra.cross(order[b], d, band) -
                d_spectra.cross(order[a], d, band) * d_spectra.cross(order[b], c, band);
            const double scale = left(a, b, band) * left(c, d, band);
            d_sorted.push_back(scale > 0 ? power_of(tetrad) / scale : 0);
        }
        if (median_of(d_sorted) > second_source + 2 / d_spectra.segments()) {
            return true;
        }
    }
    return false;
}

bool wideband_meter::measure(const std::vector<samples<bin>>& captures,
                             const std::vector<double>& rms, const std::vector<std::size_t>& order,
                             const std::vector<long>& lags, calibration& found)
{
    d_spectra.analyze(captures, order, lags);
    find_unshared(order);
    std::fill(d_fractions.begin(), d_fractions.end(), 0);
    double best = 0;
    for (std::size_t place = 1; place < order.size(); ++place) {
        const std::size_t channel = order[place];
        find_ratios(place, order, rms[channel] / rms[order[0]]);
        found.quality[channel] = d_fit.solve() ? quality(channel, order[0]) : 0;
        if (found.quality[channel] < least_quality) {
            continue;
        }
        d_fractions[channel] = d_fit.delay();
        found.delays[channel] = std::clamp(static_cast<double>(lags[channel]) + d_fit.delay(),
                                           -d_max_delay, d_max_delay);
        found.gains[channel] = d_fit.gain();
        std::copy(d_fit.response().begin(), d_fit.response().end(),
                  found.responses[channel].begin());
        if (found.quality[channel] > best) {
            best = found.quality[channel];
            d_source = judge_source(captures[order[0]]);
        }
    }
    if (d_source == source_kind::noise && has_several_sources(order)) {
        d_source = source_kind::several;
    }
    return best > 0;
}

} // namespace gr::ortho

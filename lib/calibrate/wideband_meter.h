// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibrate/band_spectra.h"
#include "calibrate/response_fit.h"

namespace gr::ortho
{

/// Coherence below this is taken for no common signal.
inline constexpr double least_quality = 0.4;

/// What the common signal of a measurement was like.
enum class source_kind {
    noise,     ///< as a calibration source should be
    narrow,    ///< a tone, or under about 5% of the band
    partial,   ///< under a quarter of the band, as a station is
    modulated, ///< its envelope is steadier than noise's
    several,   ///< more than one source fills the band
};

/// The size of a gain between two channels, whose noises cannot be told apart: the mean in dB of
/// the estimates for noise that scales with the gain and for noise that is equal in both.
inline double gain_of_a_pair(double rms_ratio, double coherence)
{
    const double excess = (rms_ratio - 1 / rms_ratio) / (2 * coherence);
    return std::sqrt(rms_ratio * (excess + std::sqrt(excess * excess + 1)));
}

/// Measures delays, gains and responses band by band, so that stations can be left out.
class wideband_meter
{
public:
    wideband_meter(std::size_t channels, std::size_t length, std::size_t max_delay);

    /// `captures` have unit power, and had `rms` before. `order` has the reference, then the
    /// channels that share a signal with it, the clearest first, at the whole `lags`.
    /// Fills in those channels of `found`, and returns whether any is good.
    bool measure(const std::vector<samples<bin>>& captures, const std::vector<double>& rms,
                 const std::vector<std::size_t>& order, const std::vector<long>& lags,
                 calibration& found);
    source_kind source() const { return d_source; }

private:
    double coherence(std::size_t channel, std::size_t anchor, std::size_t band,
                     const std::vector<std::size_t>& order) const;
    void find_unshared(const std::vector<std::size_t>& order);
    void find_ratios(std::size_t place, const std::vector<std::size_t>& order, double rms_ratio);
    double quality(std::size_t channel, std::size_t reference) const;
    source_kind judge_source(const samples<bin>& reference) const;
    bool has_several_sources(const std::vector<std::size_t>& order);

    double d_max_delay;
    band_spectra d_spectra;
    response_fit d_fit;
    std::vector<double> d_fractions; // of each channel's delay
    std::vector<double> d_unshared;  // in each band
    std::vector<double> d_sorted;
    source_kind d_source = source_kind::noise;
};

} // namespace gr::ortho

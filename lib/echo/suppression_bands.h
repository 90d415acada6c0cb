// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/time_base.h"

#include <Eigen/Core>

#include <locale> // Eigen only declares std::time_base, which clang-tidy would take for ours
#include <vector>

namespace gr::ortho
{

/// A number for each band. It lives on the stack, and is double so that no level overflows it.
using band_values = Eigen::Array<double, Eigen::Dynamic, 1, Eigen::ColMajor, 128, 1>;

/// Groups the bins of a window of two blocks as the ear does: one by one where the harmonics of a
/// voice are, and more widely above, where single bins would only make the estimates noisy.
class suppression_bands
{
public:
    suppression_bands(const time_base& time, bool complex)
    {
        const std::size_t half = time.block_size;
        const double bin_width = time.rate / static_cast<double>(2 * half);
        const auto least = static_cast<std::size_t>(std::ceil(least_width / bin_width));
        for (std::size_t at = 0; at < half; at += std::max(least, at / bands_per_e_fold)) {
            d_edges.push_back(at);
        }
        for (std::size_t band = complex ? d_edges.size() : 0; band-- > 1;) {
            d_edges.push_back(2 * half + 1 - d_edges[band]); // the negative frequencies
        }
        const std::size_t bins = complex ? 2 * half : half + 1;
        if (d_edges.back() < bins) {
            d_edges.push_back(bins);
        }
        d_widths = d_frequencies = all(0);
        for (Eigen::Index band = 0; band < size(); ++band) {
            const double middle = static_cast<double>(first(band) + first(band + 1) - 1) / 2;
            d_widths[band] = static_cast<double>(first(band + 1) - first(band));
            d_frequencies[band] = bin_width * std::min(middle, 2.0 * half - middle);
        }
    }

    Eigen::Index size() const { return static_cast<Eigen::Index>(d_edges.size()) - 1; }
    /// A band's first bin, or for size() the number of bins.
    std::size_t first(Eigen::Index band) const { return d_edges[band]; }
    /// In bins.
    const band_values& widths() const { return d_widths; }
    /// In Hz, without a sign.
    const band_values& frequencies() const { return d_frequencies; }
    band_values all(double value) const { return band_values::Constant(size(), value); }

    /// Adds up `value_of(bin)` over each band.
    template <class F>
    band_values sums(F value_of) const
    {
        band_values result(size());
        for (Eigen::Index band = 0; band < size(); ++band) {
            double sum = 0;
            for (std::size_t i = first(band); i < first(band + 1); ++i) {
                sum += value_of(i);
            }
            result[band] = sum;
        }
        return result;
    }

private:
    static constexpr double least_width = 45; // Hz
    static constexpr std::size_t bands_per_e_fold = 7;

    std::vector<std::size_t> d_edges;
    band_values d_widths;
    band_values d_frequencies;
};

/// What the suppressor knows of one window, as energies in bands.
struct suppression_frame {
    band_values error;       ///< what the linear filter leaves
    band_values echo;        ///< what it took out
    band_values overlap;     ///< the real part of the product of those two
    band_values reference;   ///< of all loudspeakers, with no delay
    band_values uncertainty; ///< the Kalman filter's variance of its estimate
    band_values far_end;     ///< the reference, averaged over the lags at which the echo is
    bool has_several_references = false;
    bool subtracts = false;
    bool has_delay = false;
    bool learns = false;
    bool is_frozen = false;
};

/// Keeps quotients of energies finite, and lies below any energy that a float can give.
inline constexpr double least_energy = 1e-60;

} // namespace gr::ortho

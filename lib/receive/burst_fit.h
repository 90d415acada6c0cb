// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receive/burst_odds.h"
#include "receive/burst_whitener.h"

#include <array>
#include <optional>

namespace gr::ortho
{

/// The detector's second stage: the generalized likelihood ratio test at one position, for noise of
/// any spatial covariance. Paths a whole symbol apart are added by orthogonal matching pursuit.
class burst_fit
{
public:
    using wide = std::complex<double>;
    using samples = simd::planes<std::complex<float>>;

    /// The probe at one position of the samples, and on one frequency.
    struct match {
        std::size_t position;
        double carrier_offset;
        double share; ///< along that one path
    };

    burst_fit(const burst_probe& probe, const burst_search& search);

    /// Finds the best carrier offset within about `step` of the one given.
    match tune(const samples& x, std::size_t position, double carrier_offset, double step);
    /// Whether two or more paths give this evidence, beyond the cost of having chosen them.
    bool paths_give(double evidence, const samples& x, const match& found);
    /// Of all the paths that stand out of the noise, if the input is Gaussian.
    double evidence_in_noise(const samples& x, const match& found);
    /// Whether the power is much lower just before the match.
    bool follows_a_gap(const samples& x, const match& found) const;
    /// The share that is left by all the paths that stand out of the noise.
    double unexplained(const samples& x, const match& found);

    struct placement {
        long shift;  ///< in samples from the match
        long cursor; ///< in symbols from the strongest path
        double carrier_offset;
    };
    /// The last burst's placement. In a stream of frames, a start that goes to and fro between two
    /// places that fit alike would drop and repeat symbols, so that one's place is favoured.
    struct precedent {
        std::int64_t age; ///< in samples, from its start to the match
        long cursor;
    };
    /// Where the equalizer should have the probe's first symbol.
    placement place(const samples& x, match found, const std::optional<precedent>& last);
    /// The most samples by which place() shifts, or any of these reads beyond the match.
    long reach() const { return std::max(2 * d_span, 1L) * d_sps; }

private:
    static constexpr std::size_t most_paths = 5;
    static constexpr std::size_t most_antennas = 8;

    struct path {
        long lag;    ///< in symbols
        double left; ///< the share that it and those before it leave unexplained
        double cost; ///< in evidence, of having chosen them
    };

    void take_window(const samples& x, std::size_t position, double carrier_offset);
    double share_of(simd::split<wide> shape) const;
    simd::split<wide> probe() const { return d_shifts[d_span]; }
    double evidence_in_noise(std::size_t paths) const;
    double evidence_of_paths(const samples& x, const match& found);
    /// Returns how many of d_paths stand out of the noise.
    std::size_t pursue(const samples& x, const match& found);
    void add_path(std::size_t count, long lag, double share);
    double refine_offset(const samples& x, const match& found, std::size_t paths);
    void whiten_residual(const samples& x, const match& found, std::size_t paths);
    double power_at(const samples& x, std::size_t position, double carrier_offset) const;
    long best_cursor(std::size_t paths, long last_cursor) const;

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    burst_odds d_odds;
    long d_length;
    long d_sps;
    long d_span;
    long d_taps_before; // symbols before the cursor that the forward taps hold
    long d_taps_after;
    burst_whitener<wide> d_window;
    simd::planes<wide> d_shifts; // the known symbols at each lag
    simd::planes<wide> d_shapes; // the same, orthogonal to the paths taken so far
    std::array<path, most_paths> d_paths{};
    std::array<std::array<wide, most_antennas>, most_paths> d_gains{}; // of what each path adds
};

} // namespace gr::ortho

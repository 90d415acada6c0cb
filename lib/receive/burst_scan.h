// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receive/burst_probe.h"
#include "receive/burst_whitener.h"

#include <array>

namespace gr::ortho
{

/// The detector's first stage: at every sample, about what share of the whitened power the probe
/// explains along one path, and at which carrier offset.
///
/// It correlates directly. The rounding of an FFT or a running sum would pass for a match in the
/// silence after a strong burst, and at 64 symbols an FFT is no faster.
class burst_scan
{
public:
    using sample = std::complex<float>;
    /// Positions that are scanned at once, with one whitening.
    static constexpr std::size_t hop = 64;

    burst_scan(const burst_probe& probe, std::size_t antennas, std::size_t sps);

    /// Scans the positions from `first` of each row.
    void run(const simd::planes<sample>& samples, std::size_t first);
    float share(std::size_t position) const { return d_shares[position]; }
    double carrier_offset(std::size_t position) const { return d_bins[position] * d_spacing; }
    /// Between the offsets that are tried, in radians a symbol.
    double spacing() const { return d_spacing; }

    /// What the vector loop reads and writes.
    struct job {
        const simd::split<sample>* whitened;
        std::size_t antennas;
        std::size_t sps;
        const std::vector<sample>& probe;
        const std::vector<sample>& turns;
        float* shares;
        float* bins;
    };

private:
    void (*d_loop)(const job&);
    std::size_t d_sps;
    std::size_t d_reach;
    double d_spacing;
    std::vector<sample> d_probe;
    std::vector<sample> d_turns; // for each offset from 0 up, over the probe's first half
    burst_whitener<sample> d_whitener;
    std::array<float, hop> d_shares{};
    std::array<float, hop> d_bins{};
};

} // namespace gr::ortho

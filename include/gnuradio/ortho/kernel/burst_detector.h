// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::ortho
{

/// What a burst detector looks for.
struct burst_search {
    /// From the burst's first symbol on, with NaN (or 0, unless that is a point) for an unknown
    /// one. Up to 64 symbols are matched, from the first run of 16 or more known ones.
    std::vector<std::complex<double>> training_sequence;
    /// Of the data, which mimic the known symbols more often if both are real.
    std::vector<std::complex<double>> constellation;
    long num_inputs = 1;
    long sps = 2;
    /// The share of the whitened power that the known symbols must explain along one path. Unset,
    /// data and noise pass it about once in 1e8 symbols, and less will do right after a gap.
    std::optional<double> threshold;
    /// The equalizer's, in samples and in symbols. A start is placed so that they reach the paths.
    long num_taps_forward = 10;
    long lookahead = 3;
};

struct burst {
    /// The sample of the burst's first symbol, counted from the last reset. It is negative if the
    /// stream began inside the burst.
    std::int64_t start;
    double carrier_offset; ///< in radians a symbol
    double share;          ///< as `threshold` counts it
};

namespace kernel
{

/// Finds known symbols at any level, within 0.5 radians a symbol, over several paths, and under
/// interferers that the antennas can null. Bad samples count as zeros.
class ORTHO_API burst_detector
{
public:
    static constexpr std::size_t fewest_known = 16;

    explicit burst_detector(const burst_search& search);
    burst_detector(const burst_detector& other);
    burst_detector(burst_detector&& other) noexcept;
    burst_detector& operator=(burst_detector&& other) noexcept;
    ~burst_detector();

    /// Whether the training sequence has enough known symbols in a row to be searched for.
    static bool can_find(const burst_search& search);

    /// Takes in[input][first, first + n), but stops early when it has found a burst. Returns how
    /// many samples it took.
    std::size_t process(const std::complex<float>* const* in, std::size_t first, std::size_t n);
    /// The burst at which the last process() stopped, if it did.
    const std::optional<burst>& found() const;

    /// Samples taken since the last reset.
    std::int64_t position() const;
    /// No burst that is still to be found starts before this sample.
    std::int64_t settled() const;
    /// The most by which settled() trails position(). So many zeros flush the last burst out.
    std::size_t max_delay() const;
    /// How many symbols it matches.
    std::size_t probe_length() const;

    /// Throws unless it is unset, or above 0 and below 1.
    static void check_threshold(std::optional<double> threshold);
    double threshold() const;
    void set_threshold(std::optional<double> threshold);
    void reset();

private:
    struct parts;
    std::unique_ptr<parts> d_parts;
};

} // namespace kernel
} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/carrier_search.h"
#include "lattice/sample_history.h"

namespace gr::ortho
{

/// Finds the symbols in a window of stored samples, given only their constellation.
///
/// It whitens the samples around each symbol, and looks for the linear filter whose output is the
/// least Gaussian, by Shalvi and Weinstein's super-exponential iteration, which needs no carrier.
/// The output's M-th power then gives the carrier, and least squares on decisions finishes the
/// filter. Short filters are tried first, because they need fewer symbols and less SNR.
class blind_search
{
public:
    using wide = std::complex<double>;

    static constexpr std::int64_t longest_window = 2048;
    /// The symbols that the filter may see to each side.
    static constexpr std::int64_t reach = 8;

    struct request {
        std::int64_t first_sample; ///< of the first symbol
        std::size_t count;         ///< symbols, a multiple of 32
        double widest_offset;      ///< of the carrier
        double least_line;         ///< the carrier_search strength that counts as a signal
        bool is_thorough;          ///< or else it tries only the filters that an open eye needs
    };

    struct finding {
        double frequency;
        double phase;   ///< of the carrier at the first symbol
        double clarity; ///< less what fitting the filter to noise would have given
    };

    blind_search(std::size_t inputs, std::size_t sps);

    /// Returns whether it found a signal.
    bool run(const sample_history& history, const request& asked, const alphabet& points);

    const finding& found() const { return d_found; }
    /// Takes an alias of the carrier that was found.
    void set_frequency(double frequency) { d_found.frequency = frequency; }
    /// A soft symbol of the window, at unit power and with the carrier still on it.
    wide symbol(std::size_t index) const { return d_signals[best_output][index]; }

private:
    enum signal : std::uint8_t { output, target, carrier, best_output, num_signals };

    void add_rows(const sample_history& history, std::size_t rows);
    void start_from(std::size_t row);
    void filter();
    double fit_target(float inertia);
    void open_eye(const alphabet& points);
    void try_decisions(const alphabet& points);
    double decide(const alphabet& points);
    void follow_decisions(finding& candidate);
    void keep_if_best(const finding& candidate, const alphabet& points);
    bool is_repetitive(const alphabet& points) const;

    std::size_t d_inputs;
    std::int64_t d_spacing; // samples between taps, which each take the sum of that many
    std::size_t d_most_taps;
    simd::primitives<bin> d_simd = simd::primitives<bin>::get();
    carrier_search d_carrier_search;
    // A row for each tap of each input, from the middle tap outward, made orthonormal in that
    // order. So the first rows are those of a shorter filter.
    simd::planes<bin> d_rows;
    simd::planes<bin> d_signals;
    std::vector<bin> d_weights;
    std::vector<bin> d_other_weights;
    std::int64_t d_sps;

    request d_asked{};
    double d_scale = 1;
    std::size_t d_num_rows = 0;
    finding d_found{};
};

} // namespace gr::ortho

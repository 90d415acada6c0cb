// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/burst_detector.h>
#include <gnuradio/ortho/kernel/lattice_dfe.h>

namespace gr::ortho::kernel
{

/// A lattice_dfe that finds its own training starts. Samples are put in with take(), and held until
/// the detector has looked far enough past them; give() then equalizes them.
class ORTHO_API burst_receiver final : public lattice_dfe<std::complex<float>>
{
public:
    /// `equalizer` gives the settings, and the training sequence to look for.
    explicit burst_receiver(const lattice_dfe& equalizer, std::optional<double> threshold = {});

    /// Returns how many of the n samples of each input it had room for.
    std::size_t take(const sample* const* in, std::size_t n);
    /// At the end of a stream, makes all that is held ready.
    void flush();
    /// A start from another source, so many samples after the oldest that is held.
    void add_start(std::size_t after, double strength);

    /// Samples taken whose symbols have not been given.
    std::size_t held() const { return d_taken - d_given; }
    /// How many symbols can be given.
    std::size_t ready() const;
    /// Gives n symbols, no more than held() makes. Adds to `starts` the index of the first symbol
    /// of each burst that it found, which can be past n by the equalizer's latency. There is at
    /// most one for each symbol, so nothing is allocated if `starts` has room for n.
    void give(sample* soft, std::size_t n, std::vector<std::size_t>& starts);

    double threshold() const { return d_detector.threshold(); }
    void set_threshold(std::optional<double> threshold);
    void set_equalizer_settings(const dfe_settings& settings) override;

    void reset() override;
    /// The equalizer's, and one less than the symbols that were matched when it was made.
    std::size_t latency() const override;

private:
    struct start {
        std::int64_t output; ///< the symbol, counted as d_given / sps is
        double strength;
        std::optional<double> carrier_offset; ///< only of those that it found
    };

    burst_search search_for(const dfe_settings& settings) const;
    void make_room();
    void search();
    void note(const std::optional<burst>& found);
    void insert(const start& next);

    std::optional<double> d_threshold;
    burst_detector d_detector;
    std::int64_t d_delay; // samples by which the equalizer is behind d_given
    std::vector<std::vector<sample>> d_rows;
    std::vector<const sample*> d_pointers;
    std::vector<start> d_starts; // a queue: the first d_num_starts, in order
    std::size_t d_num_starts = 0;

    // Counts of input samples.
    std::int64_t d_first;      // of the rows
    std::int64_t d_origin = 0; // the detector's first
    std::int64_t d_given = 0;
    std::int64_t d_flushed = 0;
    std::int64_t d_taken = 0;
};

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/burst_detector.h>

namespace gr::ortho
{

/// The stretch of a training sequence that the detector matches, and how like it the rest is.
class burst_probe
{
public:
    using wide = std::complex<double>;

    /// The carrier offsets that are searched, in radians a symbol.
    static constexpr double widest_offset = 0.5;

    explicit burst_probe(const burst_search& search);
    static bool exists(const burst_search& search);

    /// Counted from the probe's first symbol, which has unit power on average. 0 if unknown.
    wide operator[](long symbol) const;
    long length() const { return d_length; }
    /// Symbols from the burst's start to the probe, and to the run of known symbols that holds it.
    long position() const { return d_position; }
    long run_position() const { return d_run_position; }
    /// How many symbols to either side a match can be another path, and not the probe's own period.
    long path_span() const { return d_path_span; }
    /// From 0 to 1, which it is if both the probe and the data lie on a line through 0.
    double realness() const { return d_realness; }

    /// The share that the probe explains of the known symbols `lag` later, off frequency.
    double likeness(long lag, double carrier_offset = 0) const;

private:
    long shortest_period() const;
    void move_off_periodic_part(long run_length);

    std::vector<wide> d_known;
    long d_run_position = 0;
    long d_position = 0;
    long d_length = 0;
    long d_path_span = 0;
    double d_realness = 0;
};

} // namespace gr::ortho

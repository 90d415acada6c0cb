// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/suppression_bands.h"

namespace gr::ortho
{

/// The most echo that there can be while neither its path nor its delay is known.
///
/// It starts by expecting a loud echo at every lag. An echo is never louder than the microphone, so
/// each quiet moment there lowers the gain that is possible at the lags from which the far end
/// should have been heard. Once the filter has had time to find any echo, the bound lapses.
class echo_bound
{
public:
    /// `reach` is the longest lag in samples at which the filter could find an echo.
    echo_bound(const time_base& time, const suppression_bands& bands, std::size_t reach);

    band_values observe(const suppression_frame& frame, const band_values& noise);
    /// For an echo that may have moved: allows this gain in power at every lag again.
    void reopen(double gain);
    /// For an echo whose gain in power is known to be less.
    void limit(double gain) { d_limit = gain; }
    void reset();

private:
    struct lag {
        band_values gain;
        double loudest; ///< of the far end, among the hops that have tested the gain
    };

    void finish_hop(bool learns, const band_values& noise);
    void lower_gains(const band_values& heard);

    std::size_t d_hop_frames;
    double d_hop_seconds;
    double d_decay;
    double d_peak_memory;
    band_values d_reference; // these two are summed over this hop so far
    band_values d_microphone = d_reference;
    band_values d_last_microphone = d_reference;
    band_values d_past = d_reference; // the echo of the hops before this one
    std::vector<lag> d_lags;
    std::vector<band_values> d_hops; // of the far end, the newest first
    double d_limit = INFINITY;
    double d_peak = 0;   // of the far end, lately
    double d_waited = 0; // seconds of far-end sound since the gains were last raised
    std::size_t d_frames = 0;
};

} // namespace gr::ortho

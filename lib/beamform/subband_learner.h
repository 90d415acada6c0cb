// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/subband_mask.h"
#include "beamform/subband_solver.h"
#include "dsp/input_guard.h"

namespace gr::ortho
{

/// Keeps a covariance and weights for each bin, and decides when each is solved or forgotten.
///
/// Every frame enters the covariances. Solving costs as much as a hundred frames of that, so it
/// is done after rounds of frames, and for a steady signal ever less often as a bin's scene ages.
class subband_learner
{
public:
    /// The layout has its defaults filled in.
    subband_learner(const subband_layout& layout, std::size_t bins,
                    const subband_settings& settings);

    const subband_layout& layout() const { return d_layout; }
    const subband_settings& settings() const { return d_settings; }
    void set_settings(const subband_settings& settings);
    /// Solves for the other sensors from now on.
    void leave_out(input_set dead);

    /// `beam_power` is what weights() made of this frame.
    void learn(const subband_frame& x, const double* beam_power);
    /// Back to a fixed beam.
    void forget();

    /// A row for each sensor.
    const wide_bins* weights() const { return d_weights.rows(); }
    double frequency(std::size_t k) const;
    bool has_signal(std::size_t k) const { return d_bins[k].found && d_bins[k].found->has_signal; }
    /// Whether the norm limit lets interference through in much of the band.
    bool is_limited() const { return d_is_limited; }

private:
    struct bin_state {
        std::optional<subband_solver::verdict> found; // since it last started over
        double frames = 0;                            // discounted as the covariance is
        double round_energy = 0;                      // of the beam
        std::size_t age = 0;                          // in rounds, like `due`
        std::size_t due = 0;
    };

    void steer();
    void end_round();
    void start_over(std::size_t k);
    void solve(std::size_t k);
    void use_fixed_beam(std::size_t k);
    bin_covariance covariance(std::size_t k) const;
    void borrow_nulls(std::size_t k, subband_solver::verdict& found);
    std::pair<std::size_t, double> quietest_neighbour(std::size_t k, long step) const;
    double memory_frames() const;
    std::size_t first_due() const;

    subband_loops d_loops = subband_loops::get();
    subband_layout d_layout;
    std::size_t d_fft_size;
    bool d_is_speech;
    subband_settings d_settings;
    double d_steered_frequency = 0;
    sensor_list d_live;
    std::vector<bin_state> d_bins;
    simd::planes<std::complex<double>> d_look;
    simd::planes<std::complex<double>> d_weights;
    simd::planes<std::complex<double>> d_covariances;
    simd::planes<double> d_gains;
    subband_mask d_mask;
    subband_solver d_solver;
    std::size_t d_round_frames = 0;
    std::size_t d_allowance = 0; // solves that may be spent
    std::size_t d_next = 0;      // the bin whose turn comes first
    bool d_is_limited = false;
};

} // namespace gr::ortho

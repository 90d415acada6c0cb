// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/// The constants of echo_path. Each comment says what a value trades off; the values themselves
/// were found by trial, not derived.
namespace gr::ortho::path_constants
{

/// Of the Kalman filter's measurement noise: short, so that the step falls within a syllable.
inline constexpr double noise_seconds = 0.06;
/// Of a weight's power in a second. A path that changes faster is left to the shadow.
inline constexpr double most_process_noise = 0.3;
/// Of the peak levels, which are to last through pauses in speech.
inline constexpr double level_seconds = 2;

// Shares of the means over the bins that are added to each bin's expected error. A bin that holds
// only the leakage of others would else take large steps, which the constraint spreads over all.

inline constexpr float variance_floor = 0.3F;
inline constexpr float noise_floor = 0.1F;

// The shadow's step.

/// Of the reference's recent peak, to slow the shadow down while there is mostly noise to learn.
inline constexpr double peak_regularization = 0.002;
/// Of the mean over the bins, to do the same for the weak ones.
inline constexpr double mean_regularization = 0.01;
/// The part of the step that follows the weights' size. The rest lets empty partitions learn.
inline constexpr double proportionate_share = 0.6;
/// Blocks between updates of the shares, which change slowly and cost a pass over the weights.
inline constexpr std::size_t share_interval = 8;
/// A turn constrains one partition, and one more for each so many, to keep its cost in proportion.
inline constexpr std::size_t partitions_per_constraint = 24;

// Comparing the energies of the two errors and the microphone.

inline constexpr double comparison_seconds = 0.08;
/// A shadow with this many times the main error was thrown off by near-end talk.
inline constexpr double shadow_reset_error = 4;
/// The shadow stands trial below this share of the main error.
inline constexpr double handover_error = 0.8;
/// While nothing is subtracted it takes over at once, if it is also below this share of the
/// microphone, which fitting near-end talk rarely gives.
inline constexpr double handover_residual = 0.5;
/// How much of what it still leaves is then put down to wrong weights, and not to noise.
inline constexpr double handover_variance = 0.3;
/// The shadow has gone only part of the way, so its squared distance counts so many times.
inline constexpr float handover_difference = 4;
/// An error this many times the microphone is clearly worse than no filter...
inline constexpr double diverged_error = 2;
/// ...unless it is under this share of the microphone's peak: a noise gate takes the echo away.
inline constexpr double gated_level = 0.003;

// The variances expected of a new echo, relative to the partition of its peak.

inline constexpr double prior_decay_seconds = 0.03; ///< a small room: 60 dB in 0.4 s
inline constexpr double prior_before_peak = 0.3;    ///< the peak may not be the first path
inline constexpr double prior_floor = 0.01;         ///< a weight with no variance never learns
inline constexpr double prior_revision_seconds = 2; ///< by then the far end has spoken

/// Discounts the timing error's information, as neighbouring bins and blocks are correlated.
inline constexpr double independent_share = 0.1;

} // namespace gr::ortho::path_constants

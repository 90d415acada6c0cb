// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/time_base.h"

/// What echo_aligner decides by. Each comment says what a value trades off; the values themselves
/// were found by trial, not derived. A hop is the delay finder's, 64 ms for sound.
namespace gr::ortho::alignment
{

// The error's energy over the microphone's, in one hop.

/// Below it the filter cancels: 6 dB does not come about by chance at a wrong delay.
inline constexpr double cancelling_error = 0.25;
/// Above it the filter does so little that a new lag is believed over the old one.
inline constexpr double failing_error = 0.5;
/// Below it the alignment is good enough, so a missed first path is not looked for.
inline constexpr double aligned_error = 0.1;

// Searching. A search costs a transform for each hop of its range, so it runs only as often as the
// delay is in doubt: at every hop while there is no working filter, and else at these intervals.

inline constexpr std::size_t search_interval_cancelling = 16;
inline constexpr std::size_t search_interval_not_cancelling = 4; ///< mostly double talk
/// While the alignment is good enough, only one hop in so many is correlated at all.
inline constexpr std::size_t correlation_interval = 4;
/// About the memory of the cross-correlation: by then a moved echo has shown, if there is one.
inline constexpr std::size_t reacquisition_hops = 32;
/// That memory, which the estimate of the echo's gain shares.
inline constexpr double gain_memory = 0.97;

// Detecting a peak in the cross-correlation.

/// The highest of a hop's 256 lags of noise is about 3 times their RMS.
inline constexpr double least_peak_to_rms = 3.5;
/// Voiced speech gives several peaks of like height, a pitch period or a syllable apart.
inline constexpr double least_peak_to_sidelobe = 1.5;
/// So many detections in a row confirm a lag, since chance peaks move about.
inline constexpr std::size_t confirming_detections = 4;
/// A peak whose two ratios multiply to more than this is taken at once, to start sooner.
inline constexpr double certain_peak = 9;
/// So many certain peaks in a row show an echo that comes before its reference. Advice is in no
/// hurry, and the first hops of a call have chance peaks that last.
inline constexpr std::size_t early_echo_detections = 12;
/// Lags this close are one echo: the search is decimated, and early reflections compete.
inline constexpr double lag_tolerance_seconds = 0.004;
/// A filter that leaves less of the echo than this shows the lag better than the search, which
/// hears only the low frequencies.
inline constexpr double converged_residual = 0.1;

// Placing the echo in the filter.

/// Room before the strongest path for weaker ones and for the ringing of converters' filters. It
/// is at most a quarter of the echo's length.
inline std::size_t margin(std::size_t taps, const time_base& time)
{
    return std::min(taps / 4, time.samples(0.025));
}
/// If the first taps hold more than this share of the energy, the echo begins before them: the
/// search took a reflection for the first path.
inline constexpr long leading_taps = 8;
inline constexpr double truncated_share = 0.02;
/// A working filter is moved only if that drops less of its energy than it leaves of the echo
/// anyway, or than this (-27 dB).
inline constexpr double harmless_loss = 0.002;
/// Following drift needs a delay of the interpolator's reach, and some slack to shrink by. That is
/// taken out of the margin, if so many taps still remain before the peak.
inline constexpr long drift_slack = 4;
inline constexpr long least_margin_with_drift = 12;
/// When drift uses up the slack, the delay steps up again while more taps than this precede the
/// peak. After that drift is no longer followed.
inline constexpr double least_peak_tap = 4;

// Saving the filter, and trying it again after a jump in delay.

/// A hop whose error is this many times the recent best has near-end talk, so nothing is saved.
inline constexpr double savable_excess = 10;
/// Hops between saves, each of which copies the whole filter.
inline constexpr std::size_t save_interval = 4;
/// Long enough to tell a fit from chance, and short enough to lie wholly after the jump.
inline constexpr double trial_seconds = 0.064;
/// The saved filter must leave less than this share of what the present one does (4 dB), as the
/// best of many shifts always fits a little.
inline constexpr double trial_error = 0.4;
/// A smaller jump is a slipped sample. The drift loop follows those, and sooner.
inline constexpr double most_slip = 2;

} // namespace gr::ortho::alignment

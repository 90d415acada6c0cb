// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

/// The constants of the residual suppressor. Each comment says what a value trades off. The values
/// were searched for on half of the recordings of docs/suppression.md and on simulated rooms, and
/// then rounded. All ratios are of powers.
namespace gr::ortho::suppression
{

/// Of the peak levels, which are to last through pauses in speech.
inline constexpr double peak_seconds = 3;

// noise_floor

/// Steadies a single bin to about 2 dB, and still reaches into the gaps between words.
inline constexpr double noise_smoothing_seconds = 0.04;
/// Noise, so smoothed, stays within this factor above its mean...
inline constexpr double noise_spread = 3;
/// ...and within this one below it.
inline constexpr double noise_dip = 3;
inline constexpr double noise_seconds = 0.4;    ///< of the running mean
inline constexpr double noise_rise_seconds = 2; ///< for what lies above the spread
inline constexpr double noise_window_seconds =
    1.2; ///< longer than anyone talks with no gap in a band
inline constexpr double noise_hearing_seconds =
    0.3; ///< of noise alone, until the level has faded in
/// The residual is overrated, so a far end that never pauses must not stop the learning.
inline constexpr double least_purity = 0.2;

// echo_bound

inline constexpr double bound_hop_seconds = 0.032; ///< the width of a lag
/// With a headset, the near end is muted for at least this long after the first far-end word.
inline constexpr double bound_reach_seconds = 0.6;
/// Of far-end sound. The delay search finds an echo sooner, unless the near end drowns it.
inline constexpr double bound_patience_seconds = 2.5;
inline constexpr double bound_decay_seconds = 0.04; ///< the room rings on
inline constexpr double loudest_echo = 100;         ///< over the far end, before anything is heard
inline constexpr double bound_retest = 150; ///< a far end so much louder than before is tested anew
inline constexpr double bound_active = 0.01; ///< of its peak; a far end below it tests nothing
inline constexpr double bound_noise = 1.5;   ///< times the noise floor is not put down to echo...
inline constexpr double bound_least = 0.01;  ///< ...but this share of the microphone always is
inline constexpr double bound_leak =
    0.3; ///< of the mean band, as an echo fades in and out in each one
inline constexpr double bound_margin =
    1.2; ///< the least ratio that was seen lies below the usual one

// How much of the bound counts.

inline constexpr double doubt_fall_seconds = 0.12; ///< once the filter subtracts
inline constexpr double doubt_rise_seconds = 0.02; ///< once it stops, with the far end at its peak
inline constexpr double known_gain =
    3; ///< the most that the bound allows, over the gain of an echo that was found
inline constexpr double moved_gain =
    1.5; ///< the bound after such a stop, over the echo's gain before it

// residual_model

inline constexpr double cause_seconds = 0.05; ///< a cause is held, since the residual reverberates
inline constexpr double tail_seconds = 0.18;  ///< a large room; a small one learns a small weight
inline constexpr double far_active = 0.01;    ///< of its peak; below it the far end has paused
inline constexpr double belief_seconds = 0.7; ///< of far-end sound with no sign of its echo
inline constexpr double least_match =
    0.4; ///< of the envelopes; two talkers seldom reach it by chance
inline constexpr double match_seconds = 1;
inline constexpr double least_belief = 0.05; ///< below it the echo is taken to have gone

// The weights before anything is learned, and their range.
inline constexpr double first_misadjustment = 0.16;
inline constexpr double first_movement = 0.03;
inline constexpr double first_uncancelled = 0.6;
inline constexpr double first_tail = 0.016;
inline constexpr double first_distortion = 0.005;
inline constexpr double least_weight = 0.003; ///< of the first, so that it can grow again in time
inline constexpr double most_weight = 100;

inline constexpr double learning_seconds = 0.55;
inline constexpr double most_surprise =
    35; ///< an error further above the prediction counts no more
inline constexpr double least_trust = 0.025; ///< in an error that seems to hold near-end talk

// near_end_detector

inline constexpr double speech_corner = 4700; ///< in Hz; bands above it count less
inline constexpr double talk_excess =
    27; ///< a band counts half when it is so far above the expected
/// Of the whole echo, expected on top with several loudspeakers. More clips a quiet near end.
inline constexpr double unseen_mix = 0.08;
/// The share of the bands that shows talk. Less lets bursts of echo through, and more clips words.
inline constexpr double least_breadth = 0.13;
inline constexpr double breadth_softness = 0.004;
inline constexpr double spurt_relief = 0.8;     ///< the part of that share which recent talk waives
inline constexpr double coherent_breadth = 0.5; ///< what a wholly coherent error adds to it
inline constexpr double coherence_seconds = 0.12;
inline constexpr double release_seconds =
    0.1; ///< keeps the ends of words, and the echo just after them
inline constexpr double coherent_release =
    250; ///< per second; a wholly coherent error ends talk so fast
inline constexpr double spurt_seconds = 0.18;

// The gain.

inline constexpr double error_seconds = 0.02; ///< steadies the gain, and smears onsets
inline constexpr double far_margin = 3000;    ///< on the residual, while the near end is silent
inline constexpr double far_spread = 2;       ///< of its mean band is then feared in every band
inline constexpr double talk_margin = 0.2; ///< below 1, as the model predicts the residual's peaks
inline constexpr double sharpness = 0.7;
inline constexpr double background = 1.5; ///< a band up to so far above the noise floor is left in
/// The comfort noise over the noise floor, which the weakest echo and talk lift a little.
inline constexpr double comfort = 0.8;
inline constexpr double most_filling = 10; ///< over the error; noise hardly ever dips so far

} // namespace gr::ortho::suppression

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "qrls/coherence_meter.h"
#include "qrls/regression.h"
#include "qrls/tone_watch.h"

#include <array>

namespace gr::ortho
{

/// Chooses how far a filter moves at each instant, when its user gave no weight.
///
/// The best step of a normalized filter is the share of its error that comes from wrong taps, the
/// excess error. The rest is noise or a wanted signal, which a large step would cancel. The error's
/// power cannot tell the two apart, so a scalar Kalman filter predicts the excess error, and the
/// path of the taps corrects it: noise shakes them to and fro, but they keep their heading while
/// they lag behind the system. An input that sweeps leaves no heading, since it never comes back,
/// but its error is then coherent with the estimate.
template <class T>
class step_control
{
public:
    static constexpr std::size_t interval = 16; ///< instants between two choices of the step

    explicit step_control(std::size_t size);

    /// Lets `fit` learn from the batch.
    void learn(regression<T>& fit, const regression_batch<T>& batch);
    /// The step, as a share of the one that the filter takes by itself.
    double gain() const { return d_gain; }
    void restart();

private:
    /// The taps' moves over consecutive periods of one length.
    struct heading {
        std::size_t period = 0; ///< in intervals
        double last_norm = 0;   ///< the squared length of the last move
        double evidence = 0;    ///< Page's cumulative sum of the cosines, in standard deviations
        double steps = 0;       ///< the sum over this period's instants
        double learned = 0;     ///< the misalignment that those steps removed

        double instants() const { return static_cast<double>(period * interval); }
    };
    static constexpr std::size_t num_headings = 4;

    void review(regression<T>& fit);
    void hold_for_tone(double full_step, double power);
    void predict(double step, double full_step);
    void follow(regression<T>& fit, std::size_t index);
    void adjust_drift(const heading& each, bool is_shortest, double cosine);
    void detect_jump(heading& each, double cosine);
    double cosine_of_move(regression<T>& fit, std::size_t index);
    double dimensions() const;
    double chance_variance() const;

    std::size_t d_size;
    tone_watch<T> d_tone;
    coherence_meter<T> d_coherence;
    std::array<heading, num_headings> d_headings;
    simd::planes<T> d_starts; // the taps when each heading's period began
    simd::planes<T> d_moves;  // each heading's last move, and a scratch row
    double d_error_sum = 0;   // over this interval's instants
    std::size_t d_instants = 0;
    std::size_t d_intervals = 0;
    double d_recent_error = 0;
    double d_level = 0;        // of the input
    double d_misalignment = 0; // the excess error, over the input's level
    double d_drift = 0;        // the process noise: what the misalignment gains at each instant
    double d_last_cosine = 0;
    double d_cosine_variance = 0;
    double d_coherent_share = 0;
    double d_gain = 1;
};

} // namespace gr::ortho

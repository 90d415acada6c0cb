// SPDX-License-Identifier: GPL-3.0-or-later
#include "qrls/step_control.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::ortho
{
namespace
{

/// The mean step falls no lower, so that a slow drift is followed. It costs a steady wanted signal
/// an error of half this share of its power.
constexpr double least_step = 0.002;
/// No single step is smaller, or the taps' moves would be lost in rounding.
constexpr double least_moving_step = 1e-5;
/// The error's coherent share is measured on spans of this many intervals, in which a sweep turns
/// little. Its mean over this many spans does not reach the threshold by chance.
constexpr std::size_t coherence_intervals = 2;
constexpr double coherence_spans = 128;
constexpr double convincing_coherence = 0.5;
/// This follows the wandering phase of mains hum, and takes little of a signal beside it.
constexpr double step_for_a_tone = 0.011;
/// The error's power is a mean over this many intervals.
constexpr double recent_intervals = 4;
/// Each heading's period is this many times that of the one before.
constexpr std::size_t period_ratio = 4;
/// The cumulative sum discounts each cosine by the first, and is convinced at the second.
constexpr double chance_deviations = 0.5;
constexpr double convincing_evidence = 8;
/// No cosine counts for more, since a voiced sound makes large ones by chance.
constexpr double most_deviations = 2;
/// The cosine's variance is a mean over this many of the shortest periods.
constexpr double variance_periods = 16;
constexpr double tiny = 1e-60; // against 0 / 0

/// The plain mean of the first `length` values, and an exponential one from then on.
void smooth(double& mean, double value, std::size_t count, double length)
{
    mean += (value - mean) / std::min(static_cast<double>(count), length);
}

} // namespace

template <class T>
step_control<T>::step_control(std::size_t size)
    : d_size(size), d_tone(size), d_starts(num_headings, size), d_moves(num_headings + 1, size)
{
    restart();
}

template <class T>
void step_control<T>::restart()
{
    // Over twice as many instants as taps, wrong taps move further than the noise shakes them.
    std::size_t period = std::max<std::size_t>(2 * d_size / interval, 4);
    for (heading& each : d_headings) {
        each = {period};
        period *= period_ratio;
    }
    d_starts.clear();
    d_tone.restart();
    d_coherence = {};
    d_coherent_share = 0;
    d_error_sum = d_recent_error = d_last_cosine = d_misalignment = d_drift = 0;
    d_instants = d_intervals = 0;
    d_cosine_variance = 1.0 / static_cast<double>(d_size);
    d_gain = 1;
}

template <class T>
void step_control<T>::learn(regression<T>& fit, const regression_batch<T>& batch)
{
    for (std::size_t done = 0; done < batch.n;) {
        auto part = batch.part(done, std::min(batch.n - done, interval - d_instants));
        part.gain = static_cast<float>(d_gain);
        fit.learn(part);
        double error = d_error_sum;
        for (std::size_t k = 0; k < part.n; ++k) {
            const T miss = part.desired[k] - part.estimates[k];
            error += power_of(miss);
            d_coherence.add(miss, part.estimates[k]);
        }
        d_error_sum = error;
        done += part.n;
        d_instants += part.n;
        if (d_instants == interval) {
            d_level = part.levels[part.n - 1];
            if ((d_intervals + 1) % d_headings[0].period == 0) {
                d_tone.observe(part.regressors[part.n - 1]);
            }
            review(fit);
            d_error_sum = 0;
            d_instants = 0;
        }
    }
}

template <class T>
void step_control<T>::review(regression<T>& fit)
{
    const double error = d_error_sum / interval;
    if (!std::isfinite(error)) {
        return; // the filter has run away, and is about to restart
    }
    ++d_intervals;
    smooth(d_recent_error, error, d_intervals, recent_intervals);
    // The filter learns in the pauses of a wanted signal, and a word's onset counts at once.
    const double power = std::max(error, d_recent_error) / d_level + tiny;
    if (d_intervals % coherence_intervals == 0) {
        smooth(d_coherent_share, d_coherence.take_share(), d_intervals / coherence_intervals,
               coherence_spans);
    }
    if (d_tone.has_tone()) {
        hold_for_tone(fit.full_step(is_complex<T> ? 1 : 2), power);
        return;
    }
    const double full_step = fit.full_step(static_cast<double>(d_size));
    if (d_intervals <= d_headings[0].period) {
        d_misalignment = power; // nothing is known yet
    } else {
        predict(d_gain * full_step, full_step);
        d_misalignment = std::clamp(d_misalignment, tiny, 10 * power);
    }
    for (std::size_t index = 0; index < num_headings; ++index) {
        if (d_intervals % d_headings[index].period == 0) {
            follow(fit, index);
        }
    }
    if (d_coherent_share > convincing_coherence) {
        d_misalignment = std::max(d_misalignment, power);
    }
    d_gain = std::min(std::max(d_misalignment / power, least_moving_step) / full_step, 1.0);
}

/// Beside a tone the step is fixed. The wanted signal turns the taps at the beat frequency, which
/// can pass for a heading, and a step that changed would mix that signal into the tone's band.
template <class T>
void step_control<T>::hold_for_tone(double full_step, double power)
{
    d_gain = std::min(step_for_a_tone / full_step, 1.0);
    d_misalignment = power; // the taps know nothing of an input that is no tone
}

/// The Kalman filter's recursion over one interval.
template <class T>
void step_control<T>::predict(double step, double full_step)
{
    const double rate = interval / dimensions();
    const double learned = d_misalignment * rate * step / (1 + rate * step);
    for (heading& each : d_headings) {
        each.steps += step * interval;
        each.learned += learned;
    }
    d_drift = std::min(d_drift, d_misalignment * full_step / dimensions());
    d_misalignment += std::max(d_drift * interval, d_misalignment * rate * least_step) - learned;
}

/// How many independent directions the input excites: all of them, if it is white noise.
/// The cosine between random vectors has the inverse of that as its variance.
template <class T>
double step_control<T>::dimensions() const
{
    return std::clamp((is_complex<T> ? 0.5 : 1) / (d_cosine_variance + tiny), 1.0,
                      static_cast<double>(d_size));
}

/// Of the cosine between two moves that noise alone has caused.
template <class T>
double step_control<T>::chance_variance() const
{
    return std::min((is_complex<T> ? 0.5 : 1) / dimensions(), 0.5);
}

template <class T>
void step_control<T>::follow(regression<T>& fit, std::size_t index)
{
    heading& each = d_headings[index];
    const double cosine = cosine_of_move(fit, index);
    if (const std::size_t periods = d_intervals / each.period; index == 0 && periods > 2) {
        // A steady heading adds nothing to the change.
        const double change = cosine - std::exchange(d_last_cosine, cosine);
        smooth(d_cosine_variance, change * change / 2, periods, variance_periods);
    }
    adjust_drift(each, index == 0, cosine);
    detect_jump(each, cosine);
    each.steps = each.learned = 0;
}

/// At the best step, moves that last about one time constant of the filter are uncorrelated. A
/// step that is too small keeps the heading, and one that is too large turns back.
template <class T>
void step_control<T>::adjust_drift(const heading& each, bool is_shortest, double cosine)
{
    constexpr double shortest = 0.5;
    const double time_constants = each.steps / dimensions();
    if (time_constants < shortest || (!is_shortest && time_constants >= shortest * period_ratio)) {
        return;
    }
    const double learning = each.learned / each.instants();
    const double rate = std::min(0.3 / chance_variance(), 2.0);
    const double scale = cosine > 0 ? learning : std::max(learning, d_drift);
    d_drift = std::max(0.0, d_drift + scale * std::expm1(rate * cosine));
}

template <class T>
void step_control<T>::detect_jump(heading& each, double cosine)
{
    each.evidence +=
        std::min(cosine / std::sqrt(chance_variance()), most_deviations) - chance_deviations;
    each.evidence = std::clamp(each.evidence, 0.0, convincing_evidence);
    if (each.evidence >= convincing_evidence) {
        // Over L instants in N dimensions, an excess share s of the error gives a cosine of
        // s L / (s L + N).
        const double bounded =
            std::clamp(cosine - chance_deviations * std::sqrt(chance_variance()), 0.0, 0.9);
        const double share = bounded / (1 - bounded) * dimensions() / each.instants();
        d_misalignment += std::min(share, 1.0) * d_recent_error / d_level;
    }
}

template <class T>
double step_control<T>::cosine_of_move(regression<T>& fit, std::size_t index)
{
    const simd::split<T> theta = fit.theta();
    const simd::split<T> start = d_starts[index];
    const simd::split<T> move = d_moves[num_headings];
    const simd::split<T> last = d_moves[index];
    for (std::size_t i = 0; i < d_size; ++i) {
        move.set(i, theta[i] - start[i]);
    }
    start.copy_from(theta, d_size);
    fit.whiten(move);
    double norm = 0;
    double product = 0;
    for (std::size_t i = 0; i < d_size; ++i) {
        const auto value = static_cast<wide_t<T>>(move[i]);
        norm += power_of(value);
        product += std::real(times(conjugate(value), static_cast<wide_t<T>>(last[i])));
    }
    last.copy_from(move, d_size);
    const double lengths = std::sqrt(norm * std::exchange(d_headings[index].last_norm, norm));
    return lengths > 0 && std::isfinite(lengths) ? product / lengths : 0;
}

template class step_control<float>;
template class step_control<std::complex<float>>;

} // namespace gr::ortho

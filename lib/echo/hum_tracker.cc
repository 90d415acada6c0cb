// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/hum_tracker.h"

#include <functional>
#include <utility>

namespace gr::ortho
{
namespace
{

// Times are in periods of the mains, and angles in radians.

constexpr std::size_t listened_harmonics = 3; // rectifiers hum at 2, and transformers at 3

// Two ways to tell a tone from noise and talk, each of which fits them about once in 10,000
// periods.
constexpr double trend_memory = 0.9;
constexpr double least_trend = 50; // squared; a tone alone gives 100, and noise 5
constexpr double most_difference =
    0.01; // squared, as a share; twice in a row is quicker in a pause

constexpr double first_offset = 2 * M_PI * 0.003; // the mains and the sound card may be so far off
// Standard deviations after one period. The mains wander by some 0.01 Hz in a second.
constexpr double offset_wander = 2e-4;
constexpr double amplitude_wander = 3e-4; // as a share
constexpr double most_offset = 2 * M_PI * 0.03;
constexpr double most_table_error = 0.002; // which leaves -45 dB of the tenth harmonic

constexpr double noise_memory = 0.7;   // short, so that a pause in the talk is used at once
constexpr double level_memory = 0.995; // to last through pauses
constexpr std::size_t settling_periods = 25;
constexpr double significance = 25;  // of an amplitude's power over its variance
constexpr double shrinkage = 4;      // a harmonic is left out below this, as it would add noise
constexpr double most_echo_gain = 2; // in power, of a loudspeaker's bass over its mean

} // namespace

hum_tracker::hum_tracker(double sample_rate, std::size_t block_size, double frequency)
    : d_block_size(block_size), d_length(std::lround(sample_rate / frequency)),
      d_turn(2 * M_PI * frequency * static_cast<double>(d_length) / sample_rate)
{
    make_tables(0);
}

void hum_tracker::remove(const samples<float>& reference, const samples<float>& microphone,
                         const samples<float>& error)
{
    for (std::size_t at = 0; at < d_block_size;) {
        const std::size_t n = std::min(d_block_size - at, d_length - d_filled);
        const auto subtract_hum = [&](const float* from, float* to) {
            std::transform(from, from + n, &d_hum[d_filled], to, std::minus<>());
        };
        subtract_hum(&error[at], &d_error[d_filled]);
        if (d_now.age > 0) {
            std::copy_n(&reference[at], n, &d_reference[d_filled]);
            std::copy_n(&microphone[at], n, &d_microphone[d_filled]);
            if (!may_be_echo()) {
                subtract_hum(&error[at], &error[at]);
                subtract_hum(&microphone[at], &microphone[at]);
            }
        }
        at += n;
        d_filled += n;
        if (d_filled == d_length) {
            finish_period(std::exchange(d_is_whole, true));
            d_filled = 0;
        }
    }
}

void hum_tracker::skip()
{
    for (d_filled += d_block_size; d_filled >= d_length; d_filled -= d_length) {
        finish_period(false);
    }
    d_is_whole = d_filled == 0;
}

void hum_tracker::finish_period(bool is_whole)
{
    if (is_whole && d_now.age == 0) {
        listen();
    } else if (is_whole) {
        measure();
    }
    d_now.phase = std::remainder(d_now.phase + d_turn + d_now.offset, 2 * M_PI);
    if (d_now.age > 0) {
        predict();
    }
}

std::array<hum_tracker::complex, hum_tracker::harmonics>
hum_tracker::amplitudes_in(const samples<float>& period, std::size_t count) const
{
    static_assert(harmonics % 2 == 0);
    std::array<complex, harmonics> amplitudes;
    const float* signal = period.floats().re;
    const complex step = std::polar(1.0, -d_now.phase);
    complex scale = 2 / static_cast<double>(d_length);
    for (std::size_t index = 0; index < count; index += 2) {
        const auto sums = d_sums.dots({d_cosines[index].re, d_sines[index].re,
                                       d_cosines[index + 1].re, d_sines[index + 1].re},
                                      {signal, signal, signal, signal}, d_length);
        amplitudes[index] = complex(sums[0], -sums[1]) * (scale *= step);
        amplitudes[index + 1] = complex(sums[2], -sums[3]) * (scale *= step);
    }
    return amplitudes;
}

// Whether the innovations hold a tone: hum that has begun, changed or stopped.
bool hum_tracker::persists(harmonic& line, complex innovation)
{
    const double power = std::norm(innovation);
    const bool repeats = std::norm(innovation - line.last_innovation) < most_difference * power;
    line.repeats = repeats ? line.repeats + 1 : 0;
    line.last_innovation = innovation;
    line.trend = trend_memory * line.trend + innovation / std::sqrt(power + 1e-60);
    if (line.repeats < 2 && !(std::norm(line.trend) > least_trend)) {
        return false;
    }
    line.repeats = 0;
    line.trend = 0;
    return true;
}

void hum_tracker::listen()
{
    bool is_heard = false;
    auto heard = amplitudes_in(d_error, listened_harmonics);
    for (std::size_t index = 0; index < listened_harmonics; ++index) {
        is_heard = persists(d_now.lines[index], heard[index]) || is_heard;
    }
    if (is_heard) {
        heard = amplitudes_in(d_error, harmonics);
        for (std::size_t index = 0; index < harmonics; ++index) {
            harmonic& line = d_now.lines[index];
            line.amplitude = heard[index];
            line.variance = std::norm(line.amplitude) / 4;
        }
        d_now.offset_variance = first_offset * first_offset;
        d_now.age = 1;
    }
}

void hum_tracker::measure()
{
    double weighted_phase = 0;
    double information = 0;
    const auto heard = amplitudes_in(d_error, harmonics);
    for (std::size_t index = 0; index < harmonics; ++index) {
        harmonic& line = d_now.lines[index];
        const complex innovation = heard[index] + line.predicted - line.amplitude;
        const double surprise = std::norm(innovation);
        if (persists(line, innovation)) {
            line.variance += surprise;
        }
        line.noise = surprise + noise_memory * (line.noise - surprise);
        const double expected = line.variance + std::max(line.noise, surprise) + 1e-60;
        const complex slope = static_cast<double>(index + 1) * line.predicted;
        weighted_phase += 2 * (innovation * std::conj(slope)).imag() / expected;
        information += 2 * std::norm(slope) / expected;
        const double gain = line.variance / expected;
        line.amplitude += gain * innovation;
        line.variance *= 1 - gain;
    }

    const double weight = std::max(1 / static_cast<double>(d_now.age++), 1 - level_memory);
    d_now.in_reference +=
        weight *
        (amplitudes_in(d_reference, d_now.strongest + 1)[d_now.strongest] - d_now.in_reference);
    d_now.reference_energy +=
        weight * (std::min(d_reference.energy(), 1e38) - d_now.reference_energy);
    d_now.microphone_energy +=
        weight * (std::min(d_microphone.energy(), 1e38) - d_now.microphone_energy);

    const double innovation_ratio = 1 + information * d_now.phase_variance;
    d_now.phase += d_now.phase_variance * weighted_phase / innovation_ratio;
    d_now.offset += d_now.covariance * weighted_phase / innovation_ratio;
    d_now.offset_variance -= d_now.covariance * d_now.covariance * information / innovation_ratio;
    d_now.covariance /= innovation_ratio;
    d_now.phase_variance /= innovation_ratio;
}

void hum_tracker::predict()
{
    d_now.phase_variance += 2 * d_now.covariance + d_now.offset_variance;
    d_now.covariance += d_now.offset_variance;
    d_now.offset_variance += offset_wander * offset_wander;
    d_hum.clear();
    const auto is_certain = [](const harmonic& line) {
        return std::norm(line.amplitude) > significance * line.variance;
    };
    const bool has_faded = d_now.age > settling_periods &&
                           std::none_of(d_now.lines.begin(), d_now.lines.end(), is_certain);
    if (has_faded || !(std::abs(d_now.offset) < most_offset && d_now.phase_variance < 1)) {
        d_now = {};
        make_tables(0);
        return;
    }
    if (std::abs(d_now.offset - d_table_offset) > most_table_error) {
        make_tables(d_now.offset);
    }
    for (std::size_t index = 0; index < harmonics; ++index) {
        harmonic& line = d_now.lines[index];
        const double power = std::norm(line.amplitude);
        line.variance += power * amplitude_wander * amplitude_wander;
        line.predicted =
            line.amplitude * std::max(0.0, 1 - shrinkage * line.variance / (power + 1e-60));
        if (line.predicted != 0.0) {
            const complex turned =
                line.predicted * std::polar(1.0, static_cast<double>(index + 1) * d_now.phase);
            d_simd.add_scaled(d_hum.floats(), static_cast<float>(turned.real()), d_cosines[index],
                              d_length);
            d_simd.add_scaled(d_hum.floats(), static_cast<float>(-turned.imag()), d_sines[index],
                              d_length);
        }
        if (power > 2 * std::norm(d_now.lines[d_now.strongest].amplitude)) {
            d_now.strongest = index;
            d_now.in_reference = amplitudes_in(d_reference, index + 1)[index];
        }
    }
}

// A tone that the reference has too is followed, but left to the filter.
bool hum_tracker::may_be_echo() const
{
    return std::norm(d_now.lines[d_now.strongest].amplitude) * d_now.reference_energy <
           most_echo_gain * std::norm(d_now.in_reference) * d_now.microphone_energy;
}

void hum_tracker::make_tables(double offset)
{
    d_table_offset = offset;
    const double turn = d_turn + offset;
    const complex step = std::polar(1.0, turn / static_cast<double>(d_length));
    complex phasor = std::polar(1.0, -turn / 2);
    for (std::size_t i = 0; i < d_length; ++i, phasor *= step) {
        d_cosines[0].re[i] = static_cast<float>(phasor.real());
        d_sines[0].re[i] = static_cast<float>(phasor.imag());
    }
    const float* cosine = d_cosines[0].re;
    const float* sine = d_sines[0].re;
    for (std::size_t index = 1; index < harmonics; ++index) {
        const float* lower_cosine = d_cosines[index - 1].re;
        const float* lower_sine = d_sines[index - 1].re;
        float* own_cosine = d_cosines[index].re;
        float* own_sine = d_sines[index].re;
        for (std::size_t i = 0; i < d_length; ++i) {
            own_cosine[i] = lower_cosine[i] * cosine[i] - lower_sine[i] * sine[i];
        }
        for (std::size_t i = 0; i < d_length; ++i) {
            own_sine[i] = lower_sine[i] * cosine[i] + lower_cosine[i] * sine[i];
        }
    }
}

void hum_tracker::reset()
{
    d_now = {};
    make_tables(0);
    d_hum.clear();
    d_reference.clear();
    d_filled = 0;
    d_is_whole = true;
}

} // namespace gr::ortho

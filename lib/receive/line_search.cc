// SPDX-License-Identifier: GPL-3.0-or-later
// How a line_follower finds a line that it does not have.
#include "receive/line_follower.h"

namespace gr::ortho
{
namespace
{

// A search takes a line at which noise, over all its bins, arrives once in some 10^5 searches.
constexpr double search_margin = 11.5;
// One that is expected needs less, and lies within so many radians an item.
constexpr double expected_margin = 6;
constexpr double expected_within = 0.04;
// A guess binds nothing, so one in 50 searches of noise may give one.
constexpr double guess_margin = 4;
constexpr double kept_guess_margin = 1.5; // at the frequency of the last frame's guess
// In frames: how old a line may be for a new one to be taken as the same, swept on.
constexpr std::int64_t lately = 4;

} // namespace

// Scales each bin's power from the mean of those that a block's sum takes in, to `total`.
void line_follower::whiten_spectrum(std::int64_t size, double total)
{
    const front_loops::row bins = d_work[spectrum];
    const std::int64_t reach = size / (2 * d_design.block);
    const auto power = [&](std::int64_t k) { return bins.re[(k + size) % size]; };
    double sum = 0;
    for (std::int64_t k = -reach; k < reach; ++k) {
        sum += power(k);
    }
    for (std::int64_t k = 0; k < size; ++k) {
        const double mean = std::max(sum / static_cast<double>(2 * reach), 1e-3 * total);
        bins.im[k] = static_cast<float>(power(k) * total / mean);
        sum += power(k + reach) - power(k - reach);
    }
    std::copy_n(bins.im, size, bins.re);
}

std::optional<line_follower::peak> line_follower::search(std::size_t level, double least_evidence)
{
    const window span = d_design.windows[level];
    const double total = energy(span);
    transform<sample>& fft = d_transforms[level];
    const front_loops::row x = d_series.at(0, middle() - span.back);
    for (std::size_t i = 0; i < length_of(span); ++i) {
        fft.time[i] = x[i];
    }
    fft.forward(d_work[spectrum]);
    const auto size = static_cast<std::int64_t>(fft.bins());
    const double spacing = 2 * M_PI / static_cast<double>(size);
    const auto reach =
        std::min(static_cast<std::int64_t>((d_expected ? expected_within : d_design.max_frequency) /
                                           spacing),
                 size / 2);
    const std::int64_t centre = std::lround(wrapped(d_expected.value_or(0)) / spacing);
    float* powers = d_work[spectrum].re;
    for (std::int64_t k = 0; k < size; ++k) {
        powers[k] = power_of(d_work[spectrum][k]);
    }
    if (d_design.is_coloured) {
        whiten_spectrum(size, total);
    }
    std::int64_t best = 0;
    float highest = 0;
    for (std::int64_t k = centre - reach; k <= centre + reach; ++k) {
        const float power = powers[k < 0 ? k + size : k];
        if (power > highest) {
            highest = power;
            best = k;
        }
    }
    const double by_chance = std::log(static_cast<double>(2 * reach + 1));
    const auto since = static_cast<double>(d_last_clear ? middle() - d_last_clear->time : 0);
    const bool may_sweep = d_design.max_sweep > 0 && since > 0 &&
                           since <= static_cast<double>(lately * d_design.frame);
    // Between bins the strength may be more, and much more if a sweep has smeared it.
    if (highest < (may_sweep ? 0.35 : 0.7) * (least_evidence + by_chance) * total) {
        return std::nullopt;
    }
    const double frequency =
        d_given.frequency + wrapped(static_cast<double>(best) * spacing - d_given.frequency);
    fit line = refine({0, frequency}, level);
    if (may_sweep) {
        const double sweep = std::clamp((frequency - d_last_clear->frequency) / since,
                                        -d_design.max_sweep, d_design.max_sweep);
        const fit swept = refine({0, frequency, sweep}, level);
        line = swept.strength > line.strength ? swept : line;
    }
    return peak{line, line.strength - by_chance};
}

// Takes up a line that is clearly better than the present one. Failing that, returns a likely one.
std::optional<line_follower::fit> line_follower::look_around(bool may_guess, frame_fit& result)
{
    std::optional<peak> guess;
    const double margin = d_expected && !d_line ? expected_margin : search_margin;
    const double least = d_guessed ? kept_guess_margin : guess_margin;
    for (std::size_t level = 0; level < d_design.searched; ++level) {
        // Wide windows overlap much, so they are searched less often.
        const window span = d_design.windows[level];
        const std::int64_t period = std::max<std::int64_t>(1, span.ahead / (2 * d_design.frame));
        if (level > 1 && (d_line || d_position / d_design.frame % period != 0)) {
            continue;
        }
        const std::optional<peak> other = search(level, may_guess ? least : margin);
        if (!other) {
            continue;
        }
        const double present = d_line ? strength_on(d_line->curve, span) : 0;
        const double frequency = other->line.curve.frequency;
        if (other->evidence >= margin && other->line.strength > present + margin) {
            d_line = widened(widened(other->line));
            result.is_clear = level <= 1;
            result.is_new = !(d_was_clear && result.is_clear &&
                              std::abs(frequency - d_given.frequency) < d_design.largest_bend);
            return std::nullopt;
        }
        const bool is_same =
            d_guessed &&
            std::abs(frequency - d_guessed->frequency) * static_cast<double>(d_design.frame) < 0.5;
        if (may_guess && std::abs(frequency) < d_design.widest_guess &&
            other->evidence - present > (guess     ? guess->evidence
                                         : is_same ? least
                                                   : guess_margin)) {
            guess = {other->line, other->evidence - present};
        }
    }
    return guess ? std::optional(guess->line) : std::nullopt;
}

phase_curve line_follower::follow_guess(const fit& guess)
{
    const auto frame = static_cast<double>(d_design.frame);
    const double last = d_guessed.value_or(d_given).phase;
    phase_curve curve = guess.curve.from(-frame / 2);
    curve.phase = last + wrapped(curve.phase - last);
    d_guessed = curve.from(frame);
    return curve;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/slip_watch.h"

#include <utility>

namespace gr::ortho
{
namespace
{

// Uncertainties of a lag, in samples: to round a long slip right, and to tell a step of one sample
// from jitter.
constexpr double enough_for_a_slip = 0.3;
constexpr double enough_for_a_step = 0.1;
// A glance is three times as uncertain as a look, and must still tell such a step.
constexpr double enough_to_glance = 0.02;
// Another emitter would have another phase and coherence, and a lag that is not a whole number
// away.
constexpr double same_coherence = 0.06;
constexpr double same_phase = 10 * M_PI / 180;
constexpr double whole_within = 0.1;
// An input that still has this part of the peak at no lag is in step, and hears an echo.
constexpr double most_left_in_step = 0.25;
// A search through the whole past costs some twenty looks. It is made 1, 2, 4... looks after the
// common signal went, and at last this seldom, as the air may simply be quiet.
constexpr long rarest_search = 64;

double rounding_of(const slip_watch::source& any) { return std::round(any.delay) - any.delay; }

// Whether two peaks are of one signal, whole samples apart, within a part of the usual tolerances.
bool is_same_signal(const lag_finder::peak& seen, const lag_finder::peak& before, double part)
{
    const double step = seen.lag - before.lag;
    return std::max(seen.uncertainty, before.uncertainty) < enough_for_a_step &&
           std::abs(std::arg(seen.coherence * std::conj(before.coherence))) < part * same_phase &&
           std::abs(std::abs(seen.coherence) - std::abs(before.coherence)) <
               part * same_coherence &&
           std::abs(step - std::round(step)) < part * whole_within;
}

const bin* latest(const slip_watch::source& from, long count)
{
    return from.line.read(count, std::round(from.delay));
}

} // namespace

slip_watch::slip_watch(std::size_t inputs, long longest_delay)
    : d_longest_delay(longest_delay), d_tracks(inputs)
{
}

void slip_watch::forget() { std::fill(d_tracks.begin(), d_tracks.end(), track{}); }

bool slip_watch::begin(const source& reference)
{
    d_loaded.fill(-1);
    return d_glancer.load(lag_finder::reference, latest(reference, d_glancer.window()));
}

std::optional<double> slip_watch::glance(const source& own, const source& reference,
                                         const track& past)
{
    const peak& before = past.in_step[0];
    if (past.suspected_slip || past.looks_unseen > 0 || before.uncertainty > enough_to_glance ||
        !d_glancer.load(lag_finder::channel, latest(own, d_glancer.window()))) {
        return std::nullopt;
    }
    const double rounding = rounding_of(own) - rounding_of(reference);
    peak seen = d_glancer.correlate();
    seen.lag -= rounding;
    // Half the tolerances leave the other half for a later slip to be known by.
    if (std::abs(seen.lag - before.lag) > 0.5 || !is_same_signal(seen, before, 0.5)) {
        return std::nullopt;
    }
    return std::abs(d_glancer.coherence_at(rounding));
}

bool slip_watch::load(lag_finder::side which, const source& from, long older)
{
    const long delay = std::lround(from.delay) + older;
    if (delay + window > d_longest_delay + history) {
        return false;
    }
    if (d_loaded[which] == older) {
        return true;
    }
    const bool sounds = d_finder.load(which, from.line.read(window, static_cast<double>(delay)));
    d_loaded[which] = sounds ? older : -1;
    return sounds;
}

// Looks for the input being late by about `shift`.
slip_watch::peak slip_watch::correlate(const source& own, const source& reference, long shift)
{
    if (!load(lag_finder::channel, own, std::max(-shift, 0L)) ||
        !load(lag_finder::reference, reference, std::max(shift, 0L))) {
        return {};
    }
    peak found = d_finder.correlate();
    found.lag += static_cast<double>(shift) - (rounding_of(own) - rounding_of(reference));
    return found;
}

// The correlation is circular. With these steps the true lag has more overlap than any alias.
slip_watch::peak slip_watch::search(const source& own, const source& reference, long range,
                                    peak best)
{
    constexpr long step = 3 * window / 4;
    for (const long sign : {-1, 1}) {
        for (long shift = step; shift < range + step / 2; shift += step) {
            const peak each = correlate(own, reference, sign * shift);
            best = std::abs(each.coherence) > std::abs(best.coherence) ? each : best;
        }
    }
    return best;
}

std::optional<double> slip_watch::slip_of(const peak& seen, const track& past, double in_step)
{
    const bool is_long = std::abs(seen.lag) > lag_finder::longest_path;
    if (seen.uncertainty > enough_for_a_slip ||
        (is_long && in_step > most_left_in_step * std::abs(seen.coherence))) {
        return std::nullopt;
    }
    // The step leaves out the emitter's own difference of paths.
    for (const peak& before : past.in_step) {
        const double step = seen.lag - before.lag;
        if (std::round(step) != 0 && is_same_signal(seen, before, 1)) {
            return step;
        }
    }
    return is_long ? std::optional(seen.lag) : std::nullopt;
}

slip_watch::finding slip_watch::look(std::size_t input, const source& own, const source& reference)
{
    track& past = d_tracks[input];
    if (const auto unchanged = glance(own, reference, past)) {
        return {*unchanged};
    }
    d_loaded[lag_finder::channel] = -1;
    if (!load(lag_finder::channel, own, 0) || !load(lag_finder::reference, reference, 0)) {
        return {0};
    }
    peak seen = correlate(own, reference, 0);
    const double coherence =
        std::abs(d_finder.coherence_at(rounding_of(own) - rounding_of(reference)));
    // The skirt of a peak just past the longest path is no sign of being in step.
    constexpr long path = lag_finder::longest_path;
    const long away = std::lround(std::abs(seen.lag));
    const double in_step = d_finder.highest_within(away > path ? std::min(away / 2, path) : path);

    if (const auto suspected = std::exchange(past.suspected_slip, std::nullopt)) {
        const peak again = correlate(own, reference, std::lround(*suspected));
        const auto slip = slip_of(again, past, in_step);
        if (slip && std::abs(*slip - *suspected) < 1) {
            past = {};
            return {coherence, -std::lround((*slip + *suspected) / 2), std::abs(again.coherence)};
        }
    }
    const bool is_clear = seen.uncertainty <= enough_for_a_slip;
    const bool is_near = is_clear && std::abs(seen.lag) <= lag_finder::longest_path;
    const long unseen = past.looks_unseen = is_near ? 0 : past.looks_unseen + 1;
    if (unseen > 0 && ((unseen & (unseen - 1)) == 0 || unseen % rarest_search == 0)) {
        // What an input skipped to reaches the others only as much later as it skipped.
        seen = search(own, reference, std::min(unseen * period, d_longest_delay), seen);
    } else if (is_clear && !is_near) {
        seen = search(own, reference, window, seen);
    }
    past.suspected_slip = slip_of(seen, past, in_step);
    if (!past.suspected_slip && is_near) {
        past.in_step = {seen, past.in_step[0]};
    }
    return {coherence};
}

} // namespace gr::ortho

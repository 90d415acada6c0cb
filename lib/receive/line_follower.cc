// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/line_follower.h"

namespace gr::ortho
{
namespace
{

using wide = std::complex<double>;

// A search takes a line at which noise, over all its bins, arrives once in some 10^5 searches.
constexpr double search_margin = 11.5;
// A guess binds nothing, so one in 50 searches of noise may give one.
constexpr double guess_margin = 4;
constexpr double kept_guess_margin = 1.5; // at the frequency of the last frame's guess
// A line that is followed is tested at one frequency only.
constexpr double kept_strength = 9;
// A short window with this strength leaves no room for another line, so none is searched for.
constexpr double clear_strength = 16;
// A window is too wide if it misses the phase near the frame by 3.7 standard deviations (half the
// square of that), and by enough to matter.
constexpr double misfit_limit = 7;
constexpr double harmless_angle = 0.15;
// In frames: how old a line may be for a new one to be taken as the same, swept on.
constexpr std::int64_t lately = 4;
// The least share of a weak line's error that is taken in one frame.
constexpr double least_gain = 1.0 / 8;

enum work_row : std::size_t { sums, weights, ones, spectrum, work_rows };

double wrapped(double angle) { return std::remainder(angle, 2 * M_PI); }

std::size_t length_of(line_follower::window span) { return span.back + span.ahead; }

} // namespace

line_follower::line_follower(design layout)
    : d_design(std::move(layout)),
      d_series(1, length_of(d_design.windows.back()) + 4 * d_design.frame),
      d_energies((length_of(d_design.windows.back()) + 4 * d_design.frame) / d_design.block),
      d_work(work_rows, 2 * length_of(d_design.windows.back()))
{
    for (std::size_t level = 0; level < d_design.searched; ++level) {
        d_transforms.emplace_back(2 * length_of(d_design.windows[level]));
    }
    std::fill_n(d_work[ones].re, d_design.block, 1);
}

void line_follower::reset()
{
    d_series.clear();
    d_energies.clear();
    d_position = 0;
    d_line.reset();
    d_given = {};
    d_guessed.reset();
    d_last_clear.reset();
    d_was_clear = d_was_ever_found = false;
}

void line_follower::push(front_loops::row items, std::size_t n)
{
    const std::int64_t first = d_series.append(n);
    d_series.at(0, first).copy_from(items, n);
    const std::int64_t block = d_design.block;
    for (std::int64_t b = first / block; b < d_series.end() / block; ++b) {
        const front_loops::row x = d_series.at(0, b * block);
        float energy = 0;
        for (std::int64_t i = 0; i < block; ++i) {
            energy += power_of(x[i]);
        }
        d_energies[b] = energy;
    }
}

double line_follower::energy(window span) const
{
    double sum = 1e-20;
    const std::int64_t end = (middle() + span.ahead) / d_design.block;
    for (std::int64_t b = (middle() - span.back) / d_design.block; b < end; ++b) {
        sum += d_energies[b];
    }
    return sum;
}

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

// Leaves in d_work[sums] each block's sum, turned back by the curve.
void line_follower::sum_blocks(const phase_curve& curve, window span)
{
    const auto block = static_cast<double>(d_design.block);
    const double centre = (block - 1) / 2;
    const std::size_t blocks = length_of(span) / d_design.block;
    d_loops.spin(d_work[ones], {curve.frequency * centre, -curve.frequency}, 1, d_work[weights],
                 d_design.block);
    d_loops.block_sums(d_series.at(0, middle() - span.back), d_work[weights], d_design.block,
                       d_work[sums], blocks);
    const phase_curve first = curve.from(centre - static_cast<double>(span.back));
    d_loops.spin(d_work[sums],
                 {-first.phase, -first.frequency * block, -first.sweep * block * block}, 1,
                 d_work[sums], blocks);
}

// Of the line on the curve that sum_blocks() was last given.
double line_follower::strength_of(std::complex<double> sum, window span) const
{
    if (!d_design.is_coloured) {
        return power_of(sum) / energy(span);
    }
    double total = 1e-20;
    for (std::size_t b = 0; b < length_of(span) / d_design.block; ++b) {
        total += power_of(d_work[sums][b]);
    }
    return power_of(sum) / total;
}

// Of the block sums, times the powers of a time that runs from -1 to 1 over the window.
line_follower::moments line_follower::moments_of(window span) const
{
    const std::size_t blocks = length_of(span) / d_design.block;
    const double step = 2 / static_cast<double>(blocks);
    moments found{};
    for (std::size_t b = 0; b < blocks; ++b) {
        const double u = (static_cast<double>(b) + 0.5) * step - 1;
        wide term = d_work[sums][b];
        for (wide& moment : found) {
            moment += term;
            term *= u;
        }
    }
    return found;
}

// Newton's method on |sum|, for the phase a + b u + c u^2 that is left.
line_follower::fit line_follower::refine(phase_curve curve, std::size_t level)
{
    constexpr int most_steps = 4;
    constexpr double longest_step = 1.5; // radians at the window's ends
    constexpr double damping = 0.005;    // for a line that fills little of the window
    const window span = d_design.windows[level];
    const double half = static_cast<double>(length_of(span)) / 2;
    const double centre = half - static_cast<double>(span.back) - 0.5;
    fit best{curve, level, 0};
    for (int step = 0; step < most_steps; ++step) {
        sum_blocks(curve, span);
        moments m = moments_of(span);
        const double strength = strength_of(m[0], span);
        if (strength <= best.strength) {
            break;
        }
        curve.phase += std::arg(m[0]);
        best = {curve, level, strength};
        const wide scale = std::conj(m[0]) / power_of(m[0]);
        for (wide& moment : m) {
            moment = times(moment, scale);
        }
        const double bb = m[2].real() - m[1].real() * m[1].real() + damping;
        const double bc = m[3].real() - m[1].real() * m[2].real();
        const double cc = m[4].real() - m[2].real() * m[2].real() + damping;
        if (bb < damping) {
            break;
        }
        const double determinant = bb * cc - bc * bc;
        const bool sweeps = d_design.max_sweep > 0 && determinant > damping * bb;
        const double c = sweeps ? (bb * m[2].imag() - bc * m[1].imag()) / determinant : 0;
        const double b = (m[1].imag() - bc * c) / bb;
        const double size = std::max(std::abs(b), std::abs(c));
        const phase_curve change =
            phase_curve{-b * m[1].real() - c * m[2].real(), b / half, 2 * c / (half * half)}.from(
                -centre) *
            (longest_step / std::max(size, longest_step));
        curve = {curve.phase + change.phase, curve.frequency + change.frequency,
                 std::clamp(curve.sweep + change.sweep, -d_design.max_sweep, d_design.max_sweep)};
        if (size < 0.3) { // the step is as good as exact
            return {curve, level, strength};
        }
    }
    return best;
}

double line_follower::strength_on(const phase_curve& curve, window span)
{
    sum_blocks(curve, span);
    return strength_of(moments_of(span)[0], span);
}

// A likelihood-ratio test of the fit's phase on each half of the narrower windows.
bool line_follower::fits_nearby(const fit& wide_fit)
{
    if (wide_fit.level == 0) {
        return true;
    }
    const std::int64_t block = d_design.block;
    const std::int64_t reach = d_design.windows[wide_fit.level - 1].ahead;
    sum_blocks(wide_fit.curve, {reach, reach});
    for (const std::int64_t side : {-1, 1}) {
        wide sum;
        double total = 1e-20;
        for (std::int64_t count = 1; count * block <= reach; ++count) {
            const std::int64_t b = side > 0 ? count - 1 : -count;
            const wide own = d_work[sums][reach / block + b];
            sum += own;
            total += d_design.is_coloured ? power_of(own) : d_energies[middle() / block + b];
            if ((count & (count - 1)) != 0 || count * block < d_design.windows[0].ahead) {
                continue;
            }
            const auto terms = static_cast<double>(d_design.is_coloured ? count : count * block);
            const double noise = total - power_of(sum) / terms;
            const double along = std::max(sum.real(), 0.0);
            const double missed = power_of(sum) - along * along;
            if (missed > misfit_limit * noise &&
                missed > harmless_angle * harmless_angle * power_of(sum)) {
                return false;
            }
        }
    }
    return true;
}

// The fit on the next wider window, if that is needed and better.
line_follower::fit line_follower::widened(const fit& line)
{
    if (line.strength >= d_design.ample_strength || line.level + 1 == d_design.windows.size()) {
        return line;
    }
    // A sweep from a short window is mostly noise, unless the sweep is fast.
    fit wider = refine(line.curve, line.level + 1);
    if (wider.strength < 1.5 * line.strength && line.curve.sweep != 0) {
        const fit level = refine({0, line.curve.frequency}, line.level + 1);
        wider = level.strength > wider.strength ? level : wider;
    }
    return wider.strength > line.strength && fits_nearby(wider) ? wider : line;
}

std::optional<line_follower::fit> line_follower::track(const fit& last)
{
    fit line = refine(last.curve.from(static_cast<double>(d_design.frame)), last.level);
    bool was_narrowed = false;
    while (!fits_nearby(line)) {
        const fit narrower = refine(line.curve, line.level - 1);
        if (narrower.strength < clear_strength) {
            break;
        }
        line = narrower;
        was_narrowed = true;
    }
    line = was_narrowed ? line : widened(line);
    const bool is_in_range =
        d_design.max_frequency >= M_PI || std::abs(line.curve.frequency) <= d_design.max_frequency;
    return line.strength >= kept_strength && is_in_range ? std::optional(line) : std::nullopt;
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
        std::min(static_cast<std::int64_t>(d_design.max_frequency / spacing), size / 2);
    float* powers = d_work[spectrum].re;
    for (std::int64_t k = 0; k < size; ++k) {
        powers[k] = power_of(d_work[spectrum][k]);
    }
    if (d_design.is_coloured) {
        whiten_spectrum(size, total);
    }
    std::int64_t best = 0;
    float highest = 0;
    for (std::int64_t k = -reach; k <= reach; ++k) {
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
    const double least = d_guessed ? kept_guess_margin : guess_margin;
    for (std::size_t level = 0; level < d_design.searched; ++level) {
        // Wide windows overlap much, so they are searched less often.
        const window span = d_design.windows[level];
        const std::int64_t period = std::max<std::int64_t>(1, span.ahead / (2 * d_design.frame));
        if (level > 1 && (d_line || d_position / d_design.frame % period != 0)) {
            continue;
        }
        const std::optional<peak> other = search(level, may_guess ? least : search_margin);
        if (!other) {
            continue;
        }
        const double present = d_line ? strength_on(d_line->curve, span) : 0;
        const double frequency = other->line.curve.frequency;
        if (other->evidence >= search_margin && other->line.strength > present + search_margin) {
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

// The fit as a curve for the frame. Unless it jumps, it begins where the last one ended, and
// takes `gain` of the way to the fit by the frame's end.
phase_curve line_follower::join(const fit& found, bool jumps, double gain) const
{
    const auto frame = static_cast<double>(d_design.frame);
    phase_curve curve = found.curve.from(-frame / 2);
    const double miss = wrapped(curve.phase - d_given.phase);
    curve.phase = d_given.phase + (jumps ? miss : 0);
    curve.frequency += jumps ? 0 : gain * miss / frame;
    return curve;
}

line_follower::frame_fit line_follower::next(bool is_steady)
{
    const window nearby = d_design.windows[1];
    const std::size_t last_level = d_line ? d_line->level : 0;
    d_line = d_line ? track(*d_line) : std::nullopt;
    frame_fit result;
    result.is_clear = d_line && strength_on(d_line->curve, nearby) >= clear_strength;
    const bool may_guess = d_design.widest_guess > 0 && (!is_steady || d_guessed);
    const std::optional<fit> guess =
        result.is_clear ? std::nullopt : look_around(may_guess, result);
    if (d_guessed && !guess) {
        // A guess stands if it has come true, or there is nothing better to go back to. Otherwise
        // it is undone, and its turns with it, unless there were too many to be chance.
        const double apart = d_guessed->phase - d_given.phase;
        if (result.is_new || result.is_clear || (!d_line && (is_steady || !d_was_ever_found))) {
            d_given = *d_guessed;
        } else if (std::abs(apart) > 3 * M_PI) {
            d_given.phase += apart - wrapped(apart);
        }
        d_guessed.reset();
    }

    const auto frame = static_cast<double>(d_design.frame);
    result.is_found = d_line.has_value();
    result.curve = {d_given.phase, d_given.frequency};
    if (d_line) {
        // While a line is still ahead of the frame, its curve here is a guess that binds nothing.
        const bool begins = result.is_new || !d_was_clear;
        const bool jumps = begins && (!is_steady || (result.is_new && result.is_clear));
        const bool is_gentle = is_steady && d_line->level >= last_level;
        const double gain = std::clamp(d_line->strength / d_design.ample_strength, least_gain, 1.0);
        result.curve = join(*d_line, jumps, is_gentle && !result.is_clear ? gain : 1);
    }
    const phase_curve certain = result.curve;
    result.curve = guess ? follow_guess(*guess) : certain;
    d_given = certain.from(frame);
    d_given.frequency = d_line ? d_line->curve.from(frame / 2).frequency : d_given.frequency;
    d_was_clear = result.is_clear;
    d_was_ever_found = d_was_ever_found || d_line;
    if (result.is_clear) {
        d_last_clear = {middle(), d_line->curve.frequency};
    }
    d_position += d_design.frame;
    return result;
}

void line_follower::shift(double frequency)
{
    d_given.frequency += frequency;
    if (d_last_clear) {
        d_last_clear->frequency += frequency;
    }
    if (d_line) {
        d_line->curve.frequency += frequency;
    }
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/line_follower.h"

namespace gr::ortho
{
namespace
{

using wide = std::complex<double>;

// A line that is followed is tested at one frequency only.
constexpr double kept_strength = 9;
// A short window with this strength leaves no room for another line, so none is searched for.
constexpr double clear_strength = 16;
// A window is too wide if it misses the phase near the frame by 3.7 standard deviations (half the
// square of that), and by enough to matter.
constexpr double misfit_limit = 7;
constexpr double harmless_angle = 0.15;
// The least share of a weak line's error that is taken in one frame.
constexpr double least_gain = 1.0 / 8;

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
    d_expected.reset();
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
    wide sum;
    for (std::size_t b = 0; b < length_of(span) / d_design.block; ++b) {
        sum += d_work[sums][b];
    }
    return strength_of(sum, span);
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

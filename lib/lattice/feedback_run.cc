// SPDX-License-Identifier: GPL-3.0-or-later
// What the feedback_loop does while all is calm. Only the feedback and the slicer then work a
// symbol at a time. The carrier loop, the averages and the watches move once in a group of symbols.
#include "dsp/clean_sample.h"
#include "lattice/feedback_loop.h"

namespace gr::ortho
{

// Returns how many of the symbols come before any silence, which is left to step().
std::size_t feedback_loop::gather_run(std::int64_t newest, std::size_t count, double* powers)
{
    block_filter& blocks = d_filter.blocks();
    const double scale = gain();
    const std::int64_t sps = d_layout.sps;
    std::size_t row = 0;
    for (std::size_t age = 0; age < d_phases; ++age) {
        for (long input = 0; input < d_layout.num_inputs; ++input) {
            const auto to = blocks.ahead(row++);
            std::int64_t time = newest - static_cast<std::int64_t>(age);
            for (std::size_t k = 0; k < count; ++k, time += sps) {
                const wide sample = d_history.at(time)[input];
                powers[k] = (row > 1 ? powers[k] : 0) + power_of(sample);
                to.set(k, block_filter::narrow(sample * scale));
            }
            if (d_layout.widely_linear) {
                const auto mirrored = blocks.ahead(row++);
                for (std::size_t k = 0; k < count; ++k) {
                    mirrored.set(k, std::conj(to[k]));
                }
            }
        }
    }
    const auto is_silent = [](double power) { return !(power > silent_power); };
    return std::find_if(powers, powers + count, is_silent) - powers;
}

std::size_t feedback_loop::run(std::int64_t newest, std::size_t count, double bandwidth,
                               symbol* made)
{
    std::array<double, longest_run> powers;
    count = gather_run(newest, std::min(count, d_filter.blocks().make_room()), powers.data());
    d_filter.blocks().begin_run(count);
    std::size_t done = 0;
    while (done < count) {
        d_silent = 0;
        const std::size_t end =
            std::min({count, done + group_length - d_group.count, done + d_watch.room()});
        decide_run(done, end, powers.data(), made);
        done = end;
        if (d_watch.room() == 0) {
            review_decisions(newest + static_cast<std::int64_t>(done - 1) * d_layout.sps);
        }
        const bool has_same_taps = d_group.count < group_length || close_group(bandwidth);
        if (!has_same_taps || !can_run(bandwidth)) {
            break;
        }
    }
    return done;
}

void feedback_loop::decide_run(std::size_t first, std::size_t end, const double* powers,
                               symbol* made)
{
    const slicer& points = points_in_use();
    const double sure_within = points.sure_within(d_expected_mse);
    const wide turn = carrier_loop::turn_of(d_carrier.frequency());
    const wide mean = points.mean();
    block_filter::runner filter(d_filter.blocks(), first);
    wide phasor = d_carrier.phasor();
    wide fed_back = d_fed_back;
    const wide tap = d_filter.blocks().first_feedback_tap();
    const bool is_cut = d_is_feedback_cut;
    const wide turned_tap = is_cut ? wide{} : times(tap, std::conj(turn));
    group sums = d_group;
    if (sums.count == 0) {
        sums.echo = times(times(tap, fed_back), std::conj(phasor));
    }
    for (std::size_t k = first; k < end; ++k) {
        const wide soft = times(filter.next(fed_back), std::conj(phasor)) + sums.echo;
        const slicer::choice& likely = points.likely(soft);
        std::size_t nearest = likely.index;
        wide decision = likely.value;
        wide expected = decision;
        const double error = power_of(soft - decision);
        double phase_error = times(soft, std::conj(decision)).imag();
        if (error < sure_within) {
            sums.sure_error += error;
        } else {
            nearest = points.nearest(soft);
            decision = points[nearest];
            const slicer::belief belief = points.believe(soft, decision, d_expected_mse);
            expected = belief.mean;
            phase_error = std::clamp(times(soft, std::conj(expected)).imag(), -1.0, 1.0);
            const errors found = errors::of({soft, decision}, belief);
            d_doubtful = {d_doubtful.decided + found.decided, d_doubtful.missed + found.missed,
                          d_doubtful.doubt + found.doubt};
        }
        sums.echo = times(turned_tap, expected);
        const wide target = times(expected, phasor);
        filter.learn(target);
        fed_back = is_cut ? wide{} : target;
        phasor = times(phasor, turn);
        sums.phase_error += phase_error;
        sums.power += powers[k];
        made[k].soft = soft;
        made[k].decision = decision;
        d_decisions[d_decided++ % lock_window] = nearest;
        d_watch.add(decision - mean);
    }
    d_filter.blocks().advance(end - first);
    d_carrier.move_to(phasor);
    d_fed_back = fed_back;
    sums.count += end - first;
    d_group = sums;
}

// Returns whether the taps are still the same.
bool feedback_loop::close_group(double bandwidth)
{
    const auto count = static_cast<double>(d_group.count);
    const double share = 1 / count;
    errors mean = d_doubtful;
    mean.decided = (mean.decided + d_group.sure_error) * share;
    mean.missed = (mean.missed + d_group.sure_error) * share;
    mean.doubt *= share;
    d_carrier.correct(d_group.phase_error, bandwidth);
    d_count += d_group.count;
    measure(mean, weight_of(count, mse_memory));
    d_level.add(d_group.power * share, mean.decided, points_in_use().locked_mse(), false, count);
    const bool has_same_taps = d_filter.count_errors(mean.missed, d_group.count);
    d_group = {};
    d_doubtful = {};
    return has_same_taps;
}

} // namespace gr::ortho

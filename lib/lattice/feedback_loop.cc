// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/feedback_loop.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{
namespace
{

// The carrier loop runs on through this many symbols of silence. After more, its frequency error
// would have lost the phase anyway.
constexpr std::size_t longest_coast = 256;

} // namespace

std::vector<long> feedback_loop::orders_of(const dfe_layout& layout)
{
    layout.validate();
    std::vector<long> orders;
    const long streams = layout.num_inputs * (layout.widely_linear ? 2 : 1);
    for (long age = 0; age < std::min(layout.sps, layout.num_taps_forward); ++age) {
        orders.insert(orders.end(), streams, (layout.num_taps_forward - age - 1) / layout.sps + 1);
    }
    if (layout.num_taps_feedback > 0) {
        orders.push_back(layout.num_taps_feedback);
    }
    return orders;
}

feedback_loop::feedback_loop(core_type& core, const dfe_layout& layout, std::size_t history_length)
    : d_filter(core, orders_of(layout), layout.num_taps_feedback > 0), d_layout(layout),
      d_history(
          layout.num_inputs,
          std::max(history_length,
                   (decision_watch::lags + decision_watch::window + longest_run + 8) * layout.sps)),
      d_slicer(layout.constellation), d_phases(std::min(layout.sps, layout.num_taps_forward)),
      d_forward_span((layout.num_taps_forward - 1) / layout.sps + 1),
      d_fixed_point(core.settings().is_fixed_point()), d_x(core.shape().channels() + 1)
{
    // An oversampled signal leaves much of the band empty, so its dither is only 60 dB down.
    core.take_scaled_inputs(1e-6, core.shape().channels() - (layout.num_taps_feedback > 0 ? 1 : 0));
}

// Returns the power of the new samples.
double feedback_loop::gather(std::int64_t newest)
{
    wide* x = d_x.data();
    const double scale = gain() * d_level.trial_gain();
    double power = 0;
    for (std::size_t age = 0; age < d_phases; ++age) {
        const wide* samples = d_history.at(newest - age);
        for (long input = 0; input < d_layout.num_inputs; ++input) {
            power += power_of(samples[input]);
            *x++ = samples[input] * scale;
            if (d_layout.widely_linear) {
                *x++ = std::conj(samples[input]) * scale;
            }
        }
    }
    *x = d_fed_back;
    return power;
}

void feedback_loop::reset()
{
    d_filter.restart();
    d_watch.reset();
    d_level.reset();
    d_carrier.reset();
    d_other_points = nullptr;
    d_gain = 1;
    d_fed_back = {};
    d_silent = d_spoiled = 0;
    d_mse = d_expected_mse = 1;
    d_doubt = d_lasting_doubt = 0;
    d_is_feedback_cut = false;
    d_group = {};
    d_doubtful = {};
    d_count = d_decided = 0;
}

void feedback_loop::restart(std::int64_t newest, double input_power)
{
    reset();
    if (d_fixed_point) {
        // Unless it is given, a shift brings a weak input up to a size of about a half.
        const double wanted = input_power > silent_power ? 0.7 / std::sqrt(input_power) : 1;
        d_gain = d_filter.core().settings().format.input_scale.value_or(
            std::exp2(std::floor(std::log2(std::max(wanted, 1.0)))));
    } else if (input_power > silent_power) {
        d_gain = 1 / std::sqrt(input_power);
    }
    d_filter.start();
    resume(newest);
}

void feedback_loop::resume(std::int64_t newest, std::size_t cleared)
{
    d_fed_back = {};
    d_filter.note_poor_input();
    for (std::size_t age = std::max(d_forward_span - 1, cleared); age-- > 0;) {
        gather(newest - age * d_layout.sps);
        d_filter.update(d_filter.predict(d_x.data(), core_type::mode::hold));
    }
}

feedback_loop::symbol feedback_loop::step(std::int64_t newest, const wide* known,
                                          core_type::mode asked, double bandwidth,
                                          const wide* guess, bool is_spoiled)
{
    if (d_group.count > 0) {
        close_group(bandwidth);
    }
    const double power = gather(newest);
    d_silent = power > silent_power ? 0 : d_silent + 1;
    // Coarse samples can be zero by chance, but not for long.
    const bool has_stopped = d_silent >= (d_phases > 1 ? 1 : 2);
    if (has_stopped && d_count > 0) {
        d_spoiled = d_filter.core().shape().blocks() + 1;
    }
    d_spoiled -= d_spoiled > 0 ? 1 : 0;
    const bool is_adrift = !known && !guess && !d_fixed_point;
    if (d_spoiled > 0 || (is_adrift && (d_level.is_waiting() || is_idle_pattern()))) {
        asked = asked == core_type::mode::learn ? core_type::mode::hold : asked;
        d_filter.note_poor_input();
    }
    const wide estimate = d_filter.predict(d_x.data(), asked);
    if (has_stopped && d_silent >= d_forward_span) {
        d_filter.update(estimate);
        d_fed_back = {};
        if (is_spoiled || d_silent < longest_coast) {
            d_carrier.coast();
        }
        return {};
    }

    const slicer& points = points_in_use();
    const wide soft = times(guess ? *guess : estimate, std::conj(d_carrier.phasor()));
    const std::size_t nearest = known ? 0 : points.nearest(soft);
    const wide decision = known ? *known : points[nearest];
    const slicer::belief belief = known || d_fixed_point
                                      ? slicer::belief{decision, 0}
                                      : points.believe(soft, decision, d_expected_mse);
    const wide expected = is_adrift ? belief.mean : decision;
    learn(estimate, times(expected, d_carrier.phasor()), !is_adrift);
    if (d_spoiled > 0 || is_spoiled) {
        d_carrier.coast();
        return {soft, decision};
    }
    // What may be no signal at all comes out small, so that a decoder does not rely on it.
    const double trial = d_level.trial_gain();
    const symbol made{trial == 1 ? soft : soft * std::min(trial, 1 / trial), decision};
    if (is_faded() && is_adrift) {
        d_carrier.coast();
    } else {
        d_carrier.track(times(soft, std::conj(decision)).imag(), bandwidth);
    }
    ++d_count;
    measure(errors::of({soft, decision}, belief),
            d_count < 384 ? 6 / (static_cast<double>(d_count) + 5) : 1 / mse_memory);
    if (!d_fixed_point) {
        d_level.add(power, power_of(decision - soft), points.locked_mse(),
                    !is_adrift || asked == core_type::mode::freeze);
    }
    if (!known) {
        d_decisions[d_decided++ % lock_window] = nearest;
        if (d_watch.add(decision - points.mean())) {
            review_decisions(newest);
        }
    }
    return made;
}

// A binary symbol's expected value follows a change in its estimate by twice the doubt's share of
// the error. As that nears 1, at about 1 dB, nothing pulls the feedback taps back when they stray,
// and the equalizer does better without them. Other constellations are useless before that.
void feedback_loop::review_decisions(std::int64_t newest)
{
    d_watch.judge(d_history, newest, d_layout.num_inputs, d_layout.sps);
    d_lasting_doubt += (d_doubt / (d_expected_mse + silent_power) - d_lasting_doubt) * 0.25;
    d_is_feedback_cut =
        points_in_use().is_binary() && d_lasting_doubt > (d_is_feedback_cut ? 0.3 : 0.4);
}

void feedback_loop::learn(wide estimate, wide expected, bool is_sure)
{
    const bool is_self_fed = !is_sure && d_watch.present() == verdict::self_fed;
    d_fed_back = is_self_fed || d_is_feedback_cut ? wide{} : expected;
    if (is_sure || d_filter.chooses_memory()) {
        d_filter.update(expected);
        return;
    }
    // Doubtful decisions say little, so a given memory holds too few of them to keep the taps in
    // place. Smaller steps make up for that, and are whole again where the decisions are sure.
    const double trust = 1 - d_doubt / (d_expected_mse + silent_power);
    d_filter.update(expected - (1 - trust * trust) * (expected - estimate));
}

// On noise, a decision-directed equalizer can learn to predict its decisions from each other. They
// then repeat in a cycle with a low MSE, which is no lock.
bool feedback_loop::is_locked() const
{
    for (std::size_t period = 1; d_decided >= lock_window && period <= lock_window / 2; ++period) {
        std::size_t repeats = 0;
        while (repeats < lock_window / 2 &&
               d_decisions[(d_decided - 1 - repeats) % lock_window] ==
                   d_decisions[(d_decided - 1 - repeats - period) % lock_window]) {
            ++repeats;
        }
        if (repeats == lock_window / 2) {
            return false;
        }
    }
    return !is_faded() && d_mse < points_in_use().locked_mse();
}

} // namespace gr::ortho

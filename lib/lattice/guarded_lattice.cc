// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/guarded_lattice.h"

#include "dsp/clean_sample.h"
#include "dsp/divergence.h"

#include <utility>

namespace gr::ortho
{
namespace
{

// Levels are powers. A time constant is the filter's memory, 1 / (1 - forgetting) instants.

/// The first energy over the input level: low enough that the first few samples outweigh it.
constexpr double default_delta = 0.01;
/// A signal often starts after a few samples of noise. If the input rises by 30 dB before there is
/// a sample for each tap, delta is far too small for it, and the lattice starts again.
constexpr double onset_ratio = 1000;
/// The level follows the input with the filter's memory, but even at forgetting = 1 it must move.
constexpr double least_level_weight = 1e-4;

/// Rounding makes a held lattice drift, so this many instants past its order it is frozen. Shorter
/// holds, as for one bad sample, are not worth the conversion to FIR taps.
constexpr std::size_t longest_hold = 256;

/// Added to every energy, over the level. At -90 dB it is under the noise of most inputs.
constexpr double floor_share = 1e-9;
/// With dither on, the floor lies 30 dB under the dither, so that the dither does the regularizing.
constexpr double floor_under_dither = 1e-3;
/// A stage is weakly excited if its power is clear of the floor, and within 20 dB of the dither's.
constexpr double weak_over_floor = 1.1;
constexpr double weak_over_dither = 100;
/// In time constants. An energy that is decaying to the floor passes through that range in fewer.
constexpr double weak_stage_wait = 8;
/// In instants. The test reads every stage, so it is too slow to make at each.
constexpr std::uint64_t dither_check_interval = 64;

/// A word may saturate on a peak. At one instant in five, over about a thousand, the format is
/// wrong.
constexpr double saturation_window = 1024;
constexpr double most_saturation_rate = 0.2;

template <class T>
polymorphic<lattice_engine<T>> make_engine(const lattice_shape& shape,
                                           const lattice_settings& settings)
{
    settings.validate(shape.blocks());
    if (settings.arithmetic == "cordic") {
        return make_cordic_lattice<T>(shape, settings.format);
    }
    if (settings.arithmetic == "newton") {
        return make_newton_lattice<T>(shape, settings.format);
    }
    return settings.arithmetic == "givens" ? make_givens_lattice<T>(shape)
                                           : make_fast_lattice<T>(shape);
}

} // namespace

template <class T>
guarded_lattice<T>::guarded_lattice(const std::vector<long>& orders,
                                    const lattice_settings& settings)
    : d_shape(orders), d_settings(settings), d_engine(make_engine<T>(d_shape, settings)),
      d_fir(d_shape), d_fixed_point(settings.is_fixed_point()),
      d_scale(d_fixed_point ? settings.format.input_scale.value_or(1) : 1),
      d_metered_inputs(orders.size()), d_dither_share(floor_share)
{
    d_engine->set_forgetting(settings.forgetting);
    reset();
}

template <class T>
void guarded_lattice<T>::set_settings(const lattice_settings& settings)
{
    settings.validate(d_shape.blocks());
    d_settings = settings;
    d_engine->set_forgetting(settings.forgetting);
}

template <class T>
void guarded_lattice<T>::take_scaled_inputs(double share, std::size_t inputs)
{
    d_scale = 1;
    d_finds_level = false;
    d_dither_share = share;
    d_metered_inputs = inputs;
}

template <class T>
void guarded_lattice<T>::start(double level)
{
    d_engine->restart(d_settings.delta.value_or(default_delta * (d_fixed_point ? 1 : level)));
    d_level = d_peak_level = level;
    d_steps = d_random = 0;
    d_dither_size = d_weak_stage_time = 0;
    d_solution = solution::lattice;
}

template <class T>
lattice_engine<T>& guarded_lattice<T>::engine()
{
    if (!has_started()) {
        start(1);
    }
    d_solution = solution::lattice;
    return *d_engine;
}

template <class T>
wide_t<T> guarded_lattice<T>::predict(const wide* x, mode asked)
{
    double power = 0;
    double metered = 0;
    wide* lanes = d_fir.advance();
    for (std::size_t lane = 0; lane < d_shape.channels(); ++lane) {
        const std::size_t input = d_shape.inputs[lane];
        lanes[lane] = x[input] * d_scale;
        power += power_of(lanes[lane]);
        metered += input < d_metered_inputs ? power_of(lanes[lane]) : 0;
    }
    d_silent = power > silent_power ? 0 : d_silent + 1;
    d_held = asked == mode::hold ? d_held + 1 : 0;

    if (d_silent > d_shape.blocks()) {
        d_activity = activity::idle;
        d_estimate = {};
    } else if (asked == mode::freeze || d_held > d_shape.blocks() + longest_hold) {
        run_fir();
    } else {
        run_lattice(lanes, metered / static_cast<double>(d_metered_inputs), asked);
    }
    const wide estimate = d_activity == activity::refilling ? d_fir.output() : d_estimate;
    return d_scale == 1 ? estimate : estimate / d_scale;
}

template <class T>
void guarded_lattice<T>::run_fir()
{
    if (d_solution == solution::none) {
        d_engine->restart(1);
        d_fir.convert(*d_engine);
        d_solution = solution::zero_fir;
    } else if (d_solution == solution::lattice) {
        d_fir.convert(*d_engine);
        d_solution = solution::lattice_and_fir;
    }
    d_activity = activity::frozen;
    d_refill_left = d_shape.blocks();
    const wide estimate = d_fir.output();
    d_estimate = is_runaway(estimate) ? wide{} : estimate;
}

template <class T>
void guarded_lattice<T>::run_lattice(wide* lanes, double power, mode asked)
{
    if (needs_start(power)) {
        start(std::max<double>(power, silent_power));
    }
    d_peak_level = std::max(d_peak_level, power);
    d_level += (power - d_level) * std::max(1 - d_settings.forgetting, least_level_weight);
    d_refill_left -= d_refill_left > 0 ? 1 : 0;
    if (d_dither_size > 0) {
        dither(lanes);
    } else if (d_steps % dither_check_interval == 0 && needs_dither()) {
        d_dither_size = std::sqrt(d_dither_share);
    }

    d_estimate = d_engine->predict(lanes, floor_energy());
    if (is_runaway(d_estimate)) {
        ++d_restarts;
        d_solution = solution::none;
        d_activity = activity::idle;
        d_refill_left = d_shape.blocks();
        d_estimate = {};
        return;
    }
    ++d_steps;
    if (d_refill_left > 0) {
        d_activity = fir_is_current() ? activity::refilling : activity::holding;
    } else {
        d_activity = asked == mode::learn ? activity::learning : activity::holding;
    }
}

template <class T>
bool guarded_lattice<T>::needs_start(double power) const
{
    const bool is_onset = d_steps < d_shape.stages.size() && power > onset_ratio * d_peak_level;
    return !has_started() || (is_onset && d_finds_level && !d_settings.delta && !d_fixed_point);
}

template <class T>
double guarded_lattice<T>::floor_energy() const
{
    return (d_dither_size > 0 ? floor_under_dither * d_dither_share : floor_share) * d_level;
}

// A floor under the energies holds the taps of stages that are not excited at all, as by a tone.
// But a band-limited input has useful signal in weakly excited stages, and the floor biases those.
// Faint noise on the inputs regularizes their taps as ridge regression does.
template <class T>
bool guarded_lattice<T>::needs_dither()
{
    // The energies say little until there have been a few samples for each tap.
    if (d_fixed_point || d_steps <= 2 * d_shape.stages.size()) {
        return false;
    }
    const double weight = std::max(1 - d_settings.forgetting, least_level_weight);
    bool has_weak_stage = false;
    for (std::size_t stage = 0; stage < d_shape.stages.size(); ++stage) {
        const double power = d_engine->energy(stage) * weight;
        has_weak_stage = has_weak_stage || (power > weak_over_floor * floor_share * d_level &&
                                            power < weak_over_dither * d_dither_share * d_level);
    }
    d_weak_stage_time = has_weak_stage ? d_weak_stage_time + weight * dither_check_interval : 0;
    // Dither above the floor cannot wait: the taps would drift meanwhile, and then amplify it.
    return d_weak_stage_time > (d_dither_share > floor_share ? 0 : weak_stage_wait);
}

template <class T>
void guarded_lattice<T>::dither(wide* lanes)
{
    for (std::size_t lane = 0; lane < d_shape.channels(); ++lane) {
        d_random = d_random * 6364136223846793005U + 1442695040888963407U; // Knuth's MMIX
        if (d_shape.inputs[lane] < d_metered_inputs) {
            // Multiplying makes the dither follow each input's own level.
            lanes[lane] *= 1 + d_dither_size * (static_cast<double>(d_random >> 63U) * 2 - 1);
        }
    }
}

template <class T>
wide_t<T> guarded_lattice<T>::update(wide desired)
{
    if (d_activity == activity::idle || d_activity == activity::frozen) {
        return desired - d_estimate / d_scale;
    }
    if (d_fixed_point) {
        watch_saturation();
    }
    if (d_activity == activity::learning) {
        d_solution = solution::lattice;
        const wide error = d_engine->update(desired * d_scale);
        return d_scale == 1 ? error : error / d_scale;
    }
    d_engine->update(d_estimate);
    return desired - (d_activity == activity::refilling ? d_fir.output() : d_estimate) / d_scale;
}

template <class T>
void guarded_lattice<T>::watch_saturation()
{
    const std::uint64_t count = d_engine->saturations();
    const double saturated = std::exchange(d_saturations_seen, count) != count ? 1 : 0;
    d_saturation_rate += (saturated - d_saturation_rate) / saturation_window;
    d_saturates_often = d_saturates_often || d_saturation_rate > most_saturation_rate;
}

// With a converter of its own, so that asking for the taps cannot change a later output.
template <class T>
std::vector<std::vector<wide_t<T>>> guarded_lattice<T>::taps()
{
    transversal<T> present(d_shape);
    if (d_solution == solution::lattice) {
        present.convert(*d_engine);
    }
    const transversal<T>& fir = fir_is_current() ? d_fir : present;
    std::vector<std::vector<wide>> filters(d_shape.channels());
    for (std::size_t lane = 0; lane < filters.size(); ++lane) {
        for (std::size_t lag = 0; lag < d_shape.orders[lane]; ++lag) {
            filters[d_shape.inputs[lane]].push_back(fir.tap(lane, lag));
        }
    }
    return filters;
}

template <class T>
void guarded_lattice<T>::restart()
{
    d_fir.clear_history();
    d_silent = d_shape.blocks();
    d_held = d_refill_left = 0;
    d_solution = solution::none;
    d_activity = activity::idle;
}

template <class T>
void guarded_lattice<T>::reset()
{
    restart();
    d_engine->clear_counts();
    d_restarts = d_saturations_seen = 0;
    d_saturation_rate = 0;
    d_saturates_often = false;
}

template class guarded_lattice<float>;
template class guarded_lattice<std::complex<float>>;

} // namespace gr::ortho

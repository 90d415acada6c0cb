// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/guarded_lattice.h"

#include "dsp/clean_sample.h"
#include "dsp/divergence.h"

#include <utility>

namespace gr::ortho
{
namespace
{

constexpr double default_delta = 0.01; // at unit level
constexpr std::size_t longest_hold = 256;
constexpr double floor_share = 1e-9; // of the level
constexpr std::uint64_t check_interval = 64;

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
      d_metered_inputs(orders.size())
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
    d_level = d_start_level = level;
    d_steps = d_random = 0;
    d_dither_size = d_scant = 0;
    d_started = true;
    d_converted = false;
}

template <class T>
lattice_engine<T>& guarded_lattice<T>::engine()
{
    if (!d_started) {
        start(1);
    }
    d_converted = false;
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
    d_running = d_learning = false;

    if (d_silent > d_shape.blocks()) {
        d_estimate = {};
    } else if (asked == mode::freeze || d_held > d_shape.blocks() + longest_hold) {
        convert();
        d_stale = d_shape.blocks();
        d_estimate = d_fir.output();
        d_estimate = is_runaway(d_estimate) ? wide{} : d_estimate;
    } else {
        d_estimate = step(lanes, metered / static_cast<double>(d_metered_inputs));
        d_learning = d_running && asked == mode::learn && d_stale == 0;
    }
    const wide estimate = d_running && d_stale > 0 && d_converted ? d_fir.output() : d_estimate;
    return d_scale == 1 ? estimate : estimate / d_scale;
}

template <class T>
wide_t<T> guarded_lattice<T>::step(wide* lanes, double power)
{
    // A signal often starts after a few samples of noise, which are then too weak to matter.
    const bool outgrown = d_steps < d_shape.stages.size() && power > 1000 * d_start_level &&
                          d_finds_level && !d_settings.delta && !d_fixed_point;
    if (!d_started || outgrown) {
        start(std::max<double>(power, silent_power));
    }
    d_start_level = std::max(d_start_level, power);
    const double fading = 1 - d_settings.forgetting;
    d_level += (power - d_level) * std::max(fading, 1e-4);
    d_stale -= d_stale > 0 ? 1 : 0;
    if (d_dither_size > 0) {
        dither(lanes);
    } else if (d_steps % check_interval == 0 && d_steps > 2 * d_shape.stages.size() &&
               !d_fixed_point && needs_dither()) {
        d_dither_size = std::sqrt(d_dither_share);
    }
    const double share = d_dither_size > 0 ? 1e-3 * d_dither_share : floor_share;
    const wide estimate = d_engine->predict(lanes, share * d_level);
    if (is_runaway(estimate)) {
        ++d_restarts;
        d_started = d_converted = false;
        d_stale = d_shape.blocks();
        return {};
    }
    ++d_steps;
    d_running = true;
    return estimate;
}

// A floor under the energies holds the taps of stages that get nothing, as from a tone. But a
// band-limited input keeps much of its use in stages that get little, and the floor spoils those.
// Faint noise on the inputs holds their taps as ridge regression does.
template <class T>
bool guarded_lattice<T>::needs_dither()
{
    const double fading = std::max(1 - d_settings.forgetting, 1e-4);
    bool is_scant = false;
    for (std::size_t stage = 0; stage < d_shape.stages.size(); ++stage) {
        const double power = d_engine->energy(stage) * fading;
        is_scant = is_scant ||
                   (power > 1.1 * floor_share * d_level && power < 100 * d_dither_share * d_level);
    }
    d_scant = is_scant ? d_scant + fading * check_interval : 0;
    // An energy on its way down to the floor is scant too, for a few memories. Louder dither
    // cannot wait, because it would meet taps that have wandered.
    return d_scant > (d_dither_share > floor_share ? 0 : 8);
}

template <class T>
void guarded_lattice<T>::dither(wide* lanes)
{
    for (std::size_t lane = 0; lane < d_shape.channels(); ++lane) {
        d_random = d_random * 6364136223846793005U + 1442695040888963407U; // Knuth's MMIX
        if (d_shape.inputs[lane] < d_metered_inputs) {
            // In proportion to the sample, it follows each input's own level.
            lanes[lane] *= 1 + d_dither_size * (static_cast<double>(d_random >> 63U) * 2 - 1);
        }
    }
}

template <class T>
wide_t<T> guarded_lattice<T>::update(wide desired)
{
    if (d_running && d_fixed_point) {
        watch_saturation();
    }
    if (d_learning) {
        d_converted = false;
        const wide error = d_engine->update(desired * d_scale);
        return d_scale == 1 ? error : error / d_scale;
    }
    if (d_running) {
        d_engine->update(d_estimate);
    }
    const bool from_fir = d_running && d_stale > 0 && d_converted;
    return desired - (from_fir ? d_fir.output() : d_estimate) / d_scale;
}

template <class T>
void guarded_lattice<T>::watch_saturation()
{
    const std::uint64_t count = d_engine->saturations();
    const double saturated = std::exchange(d_saturations_seen, count) != count ? 1 : 0;
    d_saturating += (saturated - d_saturating) / 1024;
    d_saturates_often = d_saturates_often || d_saturating > 0.2;
}

template <class T>
void guarded_lattice<T>::convert()
{
    if (!d_converted) {
        if (!d_started) {
            d_engine->restart(1);
        }
        d_fir.convert(*d_engine);
        d_converted = true;
    }
}

// With a converter of its own, so that asking for the taps cannot change a later output.
template <class T>
std::vector<std::vector<wide_t<T>>> guarded_lattice<T>::taps()
{
    transversal<T> present(d_shape);
    if (d_started && !d_converted) {
        present.convert(*d_engine);
    }
    const transversal<T>& fir = d_converted ? d_fir : present;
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
    d_held = d_stale = 0;
    d_started = d_converted = d_running = d_learning = false;
}

template <class T>
void guarded_lattice<T>::reset()
{
    restart();
    d_engine->clear_counts();
    d_restarts = d_saturations_seen = 0;
    d_saturating = 0;
    d_saturates_often = false;
}

template class guarded_lattice<float>;
template class guarded_lattice<std::complex<float>>;

} // namespace gr::ortho

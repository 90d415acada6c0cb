// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/subband_learner.h"

#include <utility>

namespace gr::ortho
{
namespace
{

constexpr std::size_t frames_per_round = 16;
constexpr std::size_t max_rounds_between_solves = 32;
// A scene that never settles may solve each bin once in this many rounds, and as many times in
// a row from its savings. That bounds the time that a sample can take.
constexpr std::size_t allowance_rounds = 8;

// A round's beam power over what its weights promised. Above the first, something new has come;
// below the second, what the covariance mostly holds is gone.
constexpr double changed_above = 4;
constexpr double gone_below = 0.01;

// The window's leakage falls by some 30 dB over this many bins.
constexpr long neighbours_compared = 6;
constexpr double stands_out_above = 4;

constexpr double speech_norm_limit = 8;
constexpr double steady_norm_limit = 1000;
constexpr double speech_memory_frames = 512;
constexpr double steady_memory_frames = 4096;

// Radios repeat their frequency with a little rounding, which should disturb nothing.
constexpr double same_frequency = 1e-6;
// The mask let in whoever was this far from the old look direction, in degrees.
constexpr double another_talker = 10;

double degrees_between(direction a, direction b)
{
    return std::acos(std::clamp(inner(unit_vector(a), unit_vector(b)), -1.0, 1.0)) * 180 / M_PI;
}

} // namespace

subband_learner::subband_learner(const subband_layout& layout, std::size_t bins,
                                 const subband_settings& settings)
    : d_layout(layout), d_fft_size(layout.fft_size.value_or(0)),
      d_is_speech(layout.signal == "speech"), d_settings(settings),
      d_steered_frequency(settings.frequency), d_bins(bins), d_look(layout.positions.size(), bins),
      d_weights(d_look), d_covariances(triangle_index(d_look.size(), 0), bins), d_gains(1, bins),
      d_mask(bins), d_solver(layout)
{
    std::fill_n(d_gains[0].re, bins, 1);
    steer();
    leave_out({});
}

double subband_learner::frequency(std::size_t k) const
{
    const bool is_negative = d_bins.size() == d_fft_size && k >= d_fft_size / 2;
    const double cycles = static_cast<double>(k) / static_cast<double>(d_fft_size);
    return d_settings.frequency + (cycles - (is_negative ? 1 : 0)) * d_layout.sample_rate;
}

void subband_learner::set_settings(const subband_settings& settings)
{
    const subband_settings old = std::exchange(d_settings, settings);
    const bool retuned =
        std::abs(settings.frequency - d_steered_frequency) > same_frequency * d_steered_frequency;
    if (!retuned && settings.look.azimuth == old.look.azimuth &&
        settings.look.elevation == old.look.elevation &&
        settings.pointing_tolerance == old.pointing_tolerance &&
        settings.signal_under_noise == old.signal_under_noise &&
        settings.norm_limit == old.norm_limit) {
        return;
    }
    // A retune by half a bin moves the stations into other bins.
    const bool moved = std::abs(settings.frequency - d_steered_frequency) >
                       d_layout.sample_rate / static_cast<double>(2 * d_fft_size);
    d_steered_frequency = settings.frequency;
    steer();
    if (moved || (d_is_speech && degrees_between(settings.look, old.look) > another_talker)) {
        forget();
        return;
    }
    for (bin_state& bin : d_bins) {
        bin.found.reset();
    }
    for (std::size_t k = 0; k < d_bins.size(); ++k) {
        d_bins[k].age >= first_due() ? solve(k) : use_fixed_beam(k);
    }
    // Only now is it known which neighbours are free of the signal.
    for (std::size_t k = 0; k < d_bins.size(); ++k) {
        if (has_signal(k)) {
            solve(k);
        }
    }
}

void subband_learner::steer()
{
    const vector3 toward = unit_vector(d_settings.look);
    for (std::size_t m = 0; m < d_look.size(); ++m) {
        const double advance =
            inner(d_layout.positions[m], toward) / d_layout.speed.value_or(speed_of_light);
        for (std::size_t k = 0; k < d_bins.size(); ++k) {
            d_look[m].set(k, std::polar(1.0, 2 * M_PI * frequency(k) * advance));
        }
    }
    d_solver.aim(d_settings);
}

void subband_learner::leave_out(input_set dead)
{
    d_live.count = 0;
    for (std::size_t m = 0; m < d_look.size(); ++m) {
        if (!dead[m]) {
            d_live.indices[d_live.count++] = m;
        }
    }
    forget();
}

void subband_learner::forget()
{
    d_weights.clear();
    for (std::size_t k = 0; k < d_bins.size(); ++k) {
        start_over(k);
        use_fixed_beam(k);
    }
    d_mask.reset();
    d_round_frames = d_next = 0;
    d_allowance = allowance_rounds * d_bins.size();
    d_is_limited = false;
}

void subband_learner::start_over(std::size_t k)
{
    for (std::size_t entry = 0; entry < d_covariances.size(); ++entry) {
        d_covariances[entry].set(k, 0);
    }
    d_bins[k] = {};
    d_bins[k].due = first_due();
}

void subband_learner::use_fixed_beam(std::size_t k)
{
    for (const std::size_t m : d_live) {
        d_weights[m].set(k, d_look[m][k] / static_cast<double>(d_live.size()));
    }
}

/// Two frames for each sensor bring a covariance within 3 dB of its worth (Reed, Mallett, Brennan).
std::size_t subband_learner::first_due() const
{
    return (2 * d_live.size() + frames_per_round - 1) / frames_per_round;
}

double subband_learner::memory_frames() const
{
    if (d_settings.memory) {
        return 2 * *d_settings.memory / static_cast<double>(d_fft_size);
    }
    return d_is_speech ? speech_memory_frames : steady_memory_frames;
}

void subband_learner::learn(const subband_frame& x, const double* beam_power)
{
    const double keep = 1 - 1 / memory_frames();
    for (std::size_t k = 0; k < d_bins.size(); ++k) {
        d_bins[k].frames = keep * d_bins[k].frames + 1;
        d_bins[k].round_energy += beam_power[k];
    }
    if (d_is_speech) {
        d_mask.weigh(x, d_look.rows(), beam_power, keep, d_bins[0].frames, d_gains[0].re);
    }
    d_loops.accumulate(x, keep, d_gains[0].re, d_covariances.rows());
    if (++d_round_frames == frames_per_round) {
        d_round_frames = 0;
        end_round();
    }
}

void subband_learner::end_round()
{
    const std::size_t bins = d_bins.size();
    std::size_t limited = 0;
    for (std::size_t k = 0; k < bins; ++k) {
        bin_state& bin = d_bins[k];
        const double power = std::exchange(bin.round_energy, 0) / frames_per_round;
        ++bin.age;
        // The power of speech says nothing of the scene.
        if (!d_is_speech && bin.found) {
            limited += bin.found->is_limited && bin.age >= max_rounds_between_solves ? 1 : 0;
            if (power > changed_above * bin.found->power || power < gone_below * bin.found->power) {
                start_over(k);
            }
        }
    }
    d_is_limited = 4 * limited > bins;

    const std::size_t earned = d_is_speech ? bins : bins / allowance_rounds;
    d_allowance = std::min(d_allowance + earned, allowance_rounds * bins);
    for (std::size_t turn = 0; turn < bins && d_allowance > 0; ++turn) {
        if (d_bins[d_next].age >= d_bins[d_next].due) {
            solve(d_next);
            --d_allowance;
        }
        d_next = (d_next + 1) % bins;
    }
}

void subband_learner::solve(std::size_t k)
{
    const double limit =
        d_settings.norm_limit.value_or(d_is_speech ? speech_norm_limit : steady_norm_limit);
    bin_state& bin = d_bins[k];
    bin.found = d_solver.solve({covariance(k), frequency(k), d_look.rows(), limit});
    if (!bin.found) {
        use_fixed_beam(k);
    } else {
        if (!d_is_speech) {
            borrow_nulls(k, *bin.found);
        }
        d_solver.write(covariance(k), d_weights.rows());
    }
    // Solve again when a third of the covariance is new.
    const auto wait = static_cast<std::size_t>(bin.frames / (2 * frames_per_round));
    bin.due =
        bin.age + (d_is_speech ? 1 : std::clamp<std::size_t>(wait, 1, max_rounds_between_solves));
}

bin_covariance subband_learner::covariance(std::size_t k) const
{
    return {d_covariances.rows(), &d_live, k, d_bins[k].frames};
}

/// With as many sources as sensors the signal cannot be found, but its bin's beam still stands out.
void subband_learner::borrow_nulls(std::size_t k, subband_solver::verdict& found)
{
    const auto [below, below_power] = quietest_neighbour(k, -1);
    const auto [above, above_power] = quietest_neighbour(k, 1);
    const double quiet = std::max(below_power, above_power);
    if (std::isfinite(quiet) && (found.has_signal || found.power > stands_out_above * quiet)) {
        d_solver.null_shared_interferers({covariance(below), covariance(above)});
        found.power = d_solver.output_power();
    }
}

/// Of the nearby bins on one side that show no signal, the one with the least of its leakage, and
/// its beam's power. That is infinite if there is none.
std::pair<std::size_t, double> subband_learner::quietest_neighbour(std::size_t k, long step) const
{
    const auto bins = static_cast<long>(d_bins.size());
    std::pair<std::size_t, double> quietest{k, HUGE_VAL};
    long free_bins = 0;
    for (long distance = 1; distance <= bins / 4 && free_bins < neighbours_compared; ++distance) {
        const std::size_t other = (static_cast<long>(k) + step * distance + bins) % bins;
        const auto& found = d_bins[other].found;
        if (found && !found->has_signal) {
            ++free_bins;
            quietest = found->power < quietest.second ? std::pair(other, found->power) : quietest;
        }
    }
    return quietest;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/dfe_filter.h"

#include <cmath>

namespace gr::ortho
{
namespace
{

// Memories, in symbols for each tap. A memory of m leaves 1 / 2m of excess error.
constexpr double shortest_memory = 1;
constexpr double first_memory = 5;
constexpr double least_block_memory = 12; // under this, a block's delay costs too much
constexpr double first_block_memory = 25;
constexpr double longest_memory = 250;
/// With this much, and errors so small that decisions are sure, half of the symbols teach nearly as
/// well as all: the error is 0.015 dB higher at most.
constexpr double ample_memory = 150;
constexpr double clean_error = 0.05;

/// A smaller filter counts as having this many, since its gradient is too noisy to go faster.
constexpr double least_taps = 20;
/// The normal equations take the square of this in memory, and its cube in time.
constexpr std::size_t most_block_taps = 512;
/// In symbols for each tap: enough to teach the lattice a filter's taps.
constexpr double replay_length = 6;

constexpr std::size_t lattice_review_interval = 16;
constexpr std::size_t lattice_fold_interval = 128;
constexpr double solves_in_a_memory = 6;
/// No review changes the memory's logarithm by more.
constexpr double largest_change = 0.3;
/// The channel has changed if the error over 32 symbols passes this multiple of the last block's.
/// Noise alone moves it by a fifth. Errors 40 dB down are not worth the lattice's time.
constexpr double alarming_rise = 2.5;
constexpr double harmless_error = 1e-4;

double change_of(double gradient)
{
    return std::isfinite(gradient)
               ? std::exp(-std::clamp(gradient, -largest_change, largest_change))
               : 1;
}

} // namespace

dfe_filter::dfe_filter(core_type& core, const std::vector<long>& orders, bool has_feedback)
    : d_core(&core), d_taps(std::max(least_taps, static_cast<double>(core.shape().stages.size()))),
      d_momentum(core.shape().stages.size()), d_replayed(orders.size())
{
    if (core.settings().arithmetic == "float" && d_momentum.size() <= most_block_taps) {
        d_blocks.emplace(std::vector<std::size_t>(orders.begin(), orders.end()), has_feedback,
                         static_cast<std::size_t>(replay_length * d_taps));
    }
    restart();
}

void dfe_filter::restart()
{
    d_core->restart();
    d_method = method::fixed_lattice;
    follow_settings();
}

void dfe_filter::follow_settings()
{
    const lattice_settings& settings = d_core->settings();
    d_is_asked_to_choose = settings.chooses_forgetting;
    if (d_method == method::blocks) {
        const double given = settings.forgetting;
        return_to_lattice(first_memory * d_taps);
        d_core->use_forgetting(given);
    }
    d_method = method::fixed_lattice;
    if (d_is_asked_to_choose && settings.arithmetic == "float") {
        if (d_blocks) {
            d_blocks->clear();
        }
        begin_tuning(first_memory * d_taps);
    }
}

void dfe_filter::begin_tuning(double memory)
{
    d_method = method::tuned_lattice;
    set_memory(memory);
    std::fill(d_momentum.begin(), d_momentum.end(), wide{});
    d_learned = d_age = 0;
    d_along = d_momentum_energy = d_recent_error = 0;
}

void dfe_filter::set_memory(double memory)
{
    d_memory = std::clamp(memory, shortest_memory * d_taps, longest_memory * d_taps);
    d_core->use_forgetting(1 - 1 / d_memory);
    if (d_blocks) {
        d_blocks->set_memory(d_memory);
        d_blocks->set_sparing(d_memory > ample_memory * d_taps && d_recent_error < clean_error);
    }
}

void dfe_filter::update_lattice(wide desired)
{
    d_core->update(desired);
    if (d_method == method::fixed_lattice) {
        return;
    }
    if (d_blocks) {
        d_core->has_learned() ? d_blocks->learn(desired) : d_blocks->skip();
    }
    // The first steps are convergence, and say nothing about the channel's speed.
    if (!d_core->has_learned() || ++d_age < 2 * d_momentum.size()) {
        return;
    }
    const wide error = desired - d_estimate;
    const double forgetting = d_core->settings().forgetting;
    wide output;
    for (std::size_t stage = 0; stage < d_momentum.size(); ++stage) {
        const auto regressor = d_core->added_by(stage);
        output += times(d_momentum[stage], regressor.prior);
        d_momentum[stage] =
            forgetting * d_momentum[stage] + times(std::conj(regressor.gain), error);
    }
    d_along += times(std::conj(output), error).real();
    d_momentum_energy += power_of(output);
    d_recent_error += (power_of(error) - d_recent_error) * (1.0 / 32);
    if (d_blocks && d_age % lattice_fold_interval == 0) {
        d_blocks->fold();
    }
    if (++d_learned == lattice_review_interval) {
        review_lattice();
    }
}

// On a still channel the slope is -1/2, so the memory grows by half a symbol for each symbol.
void dfe_filter::review_lattice()
{
    if (!std::isfinite(d_momentum_energy)) {
        begin_tuning(d_memory);
        return;
    }
    const double interval = lattice_review_interval;
    const double slope = std::clamp(d_along / d_momentum_energy, -2.0, 2.0);
    set_memory(d_memory * change_of(slope * interval / d_memory));
    d_along = d_momentum_energy = 0;
    d_learned = 0;
    if (d_blocks && d_memory >= first_block_memory * d_taps) {
        d_method = method::blocks;
        d_blocks->forget_steps();
        d_blocks->solve();
        d_alarming_error = alarming_rise * d_recent_error + harmless_error;
        d_rich_run = 0;
        plan_block();
    }
}

void dfe_filter::plan_block()
{
    d_interval =
        static_cast<std::size_t>(d_memory / solves_in_a_memory) / simd::max_lanes * simd::max_lanes;
    d_learned = 0;
    d_error_sum = 0;
}

void dfe_filter::review_blocks()
{
    const bool can_return = static_cast<double>(d_rich_run) >= replay_length * d_taps;
    if (d_recent_error > d_alarming_error && can_return) {
        d_blocks->forget();
        return_to_lattice(first_memory * d_taps);
    } else if (d_learned >= d_interval) {
        if (d_recent_error <= d_alarming_error) {
            d_alarming_error =
                alarming_rise * d_error_sum / static_cast<double>(d_learned) + harmless_error;
        }
        set_memory(d_memory * change_of(d_blocks->solve()));
        plan_block();
        if (d_memory < least_block_memory * d_taps && can_return) {
            return_to_lattice(d_memory);
        }
    }
}

// The lattice learns the block filter's own output, which has no noise, and so gets its taps.
void dfe_filter::return_to_lattice(double memory)
{
    begin_tuning(memory);
    d_core->restart();
    d_core->start(1);
    d_blocks->replay(d_replayed.data(), [&](const wide* x, wide output) {
        d_core->predict(x, mode::learn);
        d_core->update(output);
    });
}

std::vector<std::vector<dfe_filter::wide>> dfe_filter::taps() const
{
    return d_method == method::blocks ? d_blocks->taps() : d_core->taps();
}

} // namespace gr::ortho

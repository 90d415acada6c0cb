// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/block_filter.h"
#include "lattice/guarded_lattice.h"
#include "lattice/running_mean.h"

#include <optional>

namespace gr::ortho
{

/// An equalizer's least-squares filter. With `forgetting` given it is the lattice. Otherwise it
/// chooses its memory, and while that is long it solves the same problem in blocks.
///
/// The memory descends the gradient of the a priori error. The taps' recent steps, summed, are how
/// a shorter memory would have moved them; if that would have lowered the error, it is shortened.
class dfe_filter
{
public:
    using wide = std::complex<double>;
    using core_type = guarded_lattice<std::complex<float>>;
    using mode = core_type::mode;

    dfe_filter(core_type& core, const std::vector<long>& orders, bool has_feedback);
    void attach(core_type& core) { d_core = &core; }
    const core_type& core() const { return *d_core; }

    /// Each instant is a predict(), then an update().
    wide predict(const wide* x, mode asked)
    {
        if (d_core->settings().chooses_forgetting != d_is_asked_to_choose) {
            follow_settings();
        }
        d_asked = asked;
        if (d_method != method::fixed_lattice && d_blocks) {
            d_blocks->push(x);
        }
        d_estimate = d_method == method::blocks ? d_blocks->output() : d_core->predict(x, asked);
        return d_estimate;
    }
    void update(wide desired)
    {
        if (d_method != method::blocks) {
            update_lattice(desired);
        } else if (d_asked == mode::learn) {
            blocks().learn(desired);
            count_errors(std::min(4.0, power_of(desired - d_estimate)), 1);
        } else {
            d_blocks->skip();
        }
    }

    /// While it solves in blocks, a caller who learns may run blocks() itself. It then gives
    /// their mean squared error to count_errors(), which returns whether the taps are still the
    /// same.
    bool is_in_blocks() const
    {
        return d_method == method::blocks && d_core->settings().chooses_forgetting;
    }
    block_filter& blocks() { return *d_blocks; }
    bool count_errors(double error, std::size_t count)
    {
        d_recent_error += (error - d_recent_error) * weight_of(static_cast<double>(count), 32);
        d_error_sum += error * static_cast<double>(count);
        d_rich_run += count;
        d_learned += count;
        const bool is_due = d_learned >= d_interval || d_recent_error > d_alarming_error;
        if (is_due && d_method == method::blocks) {
            review_blocks();
        }
        return !is_due;
    }

    /// The present inputs do not excite all taps, so the lattice cannot take over from them.
    void note_poor_input() { d_rich_run = 0; }
    bool chooses_memory() const { return d_method != method::fixed_lattice; }

    /// Clears the solution and the delay lines. start() then begins with inputs of unit power.
    void restart();
    void start() { d_core->start(1); }
    std::vector<std::vector<wide>> taps() const;

private:
    enum class method { fixed_lattice, tuned_lattice, blocks };

    void update_lattice(wide desired);
    void review_lattice();
    void review_blocks();
    void plan_block();
    void return_to_lattice(double memory);
    void follow_settings();
    void begin_tuning(double memory);
    void set_memory(double memory);

    core_type* d_core;
    std::optional<block_filter> d_blocks; // unless there are too many taps
    method d_method = method::fixed_lattice;
    bool d_is_asked_to_choose = false;
    double d_taps;
    mode d_asked = mode::hold;
    wide d_estimate;
    double d_memory = 0;
    std::size_t d_learned = 0; // instants since the last review
    std::size_t d_interval = 0;
    std::size_t d_age = 0;      // instants that the lattice has learned from while tuned
    std::size_t d_rich_run = 0; // instants learned from since the last poor input

    std::vector<wide> d_momentum; // of the lattice's taps, on its orthogonal regressors
    double d_along = 0;           // the error's correlation with the momentum's output
    double d_momentum_energy = 0;

    double d_recent_error = 0;
    double d_error_sum = 0; // since the last review
    double d_alarming_error = 0;
    std::vector<wide> d_replayed;
};

} // namespace gr::ortho

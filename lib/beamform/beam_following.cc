// SPDX-License-Identifier: GPL-3.0-or-later
// The part of beam_learner that estimates the signal's signature and follows changes in the scene.

#include "beamform/beam_learner.h"

#include <utility>

namespace gr::ortho
{
namespace
{

// Gaussian output passes this many times its mean power once in ten million samples.
template <class T>
constexpr double spike_ratio = is_complex<T> ? 16 : 28;

} // namespace

// A spike is answered at its own sample, which then goes through the new weights. So a jammer that
// switches on leaks little, with no latency.
template <class T>
void beam_learner<T>::learn_following(const simd::split<T>* snapshots, std::size_t offset,
                                      std::size_t n, simd::split<T> out)
{
    for (const std::size_t end = offset + n; offset < end;) {
        std::size_t count = std::min(end - offset, d_memory.until_check());
        d_weights.recurse(snapshots, offset, count, out, d_settings, d_upcoming);
        const std::optional<std::size_t> spike = find_spike(snapshots, offset, count, out);
        count = spike.value_or(count);
        d_statistics.add(snapshots, offset, count, *d_settings.forgetting, d_upcoming);
        d_memory.advance(count);
        offset += count;
        if (spike) {
            d_statistics.shorten(d_memory.shortest(), *d_settings.forgetting);
            d_statistics.add(snapshots, offset, 1, *d_settings.forgetting);
            d_memory.advance(1);
            check(memory_control::change::jump, true);
            filter(snapshots, offset++, 1, out);
        } else if (d_memory.until_check() == 0) {
            check(std::nullopt, false);
        }
    }
}

template <class T>
bool beam_learner<T>::can_skip(std::size_t n) const
{
    return d_statistics.to_skip() >= n && d_memory.until_check() >= n && follows_changes() &&
           !d_weights.is_recursive() && basis().num_free() > 0 && d_until_trusted == 0 &&
           !d_is_outdated;
}

template <class T>
bool beam_learner<T>::skip(simd::split<T> beam, std::size_t n)
{
    if (may_have_spike(beam, n)) {
        return false;
    }
    d_statistics.add(nullptr, 0, n, *d_settings.forgetting);
    d_memory.advance(n);
    if (d_memory.until_check() == 0) {
        check(std::nullopt, false);
    }
    return true;
}

template <class T>
bool beam_learner<T>::may_have_spike(simd::split<T> beam, std::size_t n) const
{
    return d_spike_power > 0 && d_given.lookahead == 0 && d_memory.can_react() &&
           2 * power_of(static_cast<double>(d_simd.peak(beam, n))) >= d_spike_power;
}

template <class T>
std::optional<std::size_t> beam_learner<T>::find_spike(const simd::split<T>* snapshots,
                                                       std::size_t offset, std::size_t n,
                                                       simd::split<T> out) const
{
    if (!may_have_spike(out + offset, n)) {
        return std::nullopt;
    }
    // A recursion has spikes of its own, so the weights of the last solve have to agree.
    const std::size_t taps = basis().taps();
    const auto solved_power = [&](std::size_t instant) {
        std::complex<double> y = 0;
        for (std::size_t m = 0; m < basis().sensors(); ++m) {
            y += std::conj(d_analyser->weights()[m]) *
                 static_cast<wide>(snapshots[m * taps + (taps - 1) / 2][instant]);
        }
        return std::norm(y);
    };
    for (std::size_t k = 0; k < n; ++k) {
        if (power_of(static_cast<wide>(out[offset + k])) > d_spike_power &&
            solved_power(offset + k) > d_spike_power) {
            return k;
        }
    }
    return std::nullopt;
}

template <class T>
void beam_learner<T>::check(std::optional<memory_control::change> seen, bool must_solve)
{
    d_statistics.flush(*d_settings.forgetting);
    const auto change = seen ? *seen : d_analyser->compare(d_statistics);
    d_has_jumped |= !seen && change == memory_control::change::jump;
    const bool solves = d_memory.check(change, d_statistics.total_weight(), must_solve);
    if (change != memory_control::change::none) {
        d_statistics.shorten(d_memory.memory(), *d_settings.forgetting);
    }
    fill_in_settings();
    if (solves) {
        solve_for_signature(d_memory.age() >= settled_after);
    }
}

template <class T>
void beam_learner<T>::catch_up(const simd::split<T>* block)
{
    if (basis().num_free() == 0 || d_given.norm_limit == 1.0 || d_statistics.empty()) {
        return;
    }
    if (follows_changes()) {
        d_statistics.flush(*d_settings.forgetting);
        const auto change = d_analyser->compare(d_statistics);
        const bool has_jumped =
            std::exchange(d_has_jumped, false) || change == memory_control::change::jump;
        // After a jump, earlier jammers would only take nulls from those of this block.
        if (has_jumped && block && d_memory.shortest() <= static_cast<double>(d_given.lookahead)) {
            d_statistics.clear();
            d_statistics.add(block, 0, d_given.lookahead, 1);
        }
        check(change, has_jumped || change != memory_control::change::none ||
                          d_memory.lags(d_given.lookahead));
    } else if (!d_weights.is_recursive() && d_gathered > d_solved_at) {
        solve();
        d_solved_at = d_gathered;
    }
}

template <class T>
void beam_learner<T>::solve_for_signature(bool is_settled)
{
    using finding = scene_analyser::finding;
    d_statistics.flush(*d_settings.forgetting);
    const finding before = d_analyser->last_finding();
    const finding found = d_analyser->analyse(d_statistics, d_excluded, d_given.signal_under_noise);
    d_statistics.mark();
    // The analyser still has the weights of the last solve, whose gain on the signal carries over.
    const bool is_solved = found != finding::unclear && d_analyser->solve();
    const bool needs_pin = is_solved && d_analyser->is_off_nominal();
    // A recursion that has settled is left to itself, unless its constraints change.
    if (!(is_settled && d_weights.is_recursive() && found == before && !needs_pin &&
          !d_weights.is_pinned())) {
        needs_pin ? d_weights.pin(d_analyser->signature()) : d_weights.unpin();
        is_solved ? start_from_solution() : start_under_limit();
    }
    if (!is_solved) {
        show_weights();
    }
    d_spike_power = spike_ratio<T> * d_analyser->assess();
}

template <class T>
void beam_learner<T>::start_from_solution()
{
    const std::size_t taps = basis().taps();
    const auto adopt_solution = [&] {
        const auto full = d_weights.full();
        full.clear(basis().size());
        for (std::size_t m = 0; m < basis().sensors(); ++m) {
            full.set(m * taps + (taps - 1) / 2, as_sample<wide>(d_analyser->weights()[m]));
        }
        d_weights.adopt();
    };
    adopt_solution();
    d_norm_limit = default_norm_limit * d_weights.noise_gain();
    fill_in_settings();
    if (taps > 1 || d_weights.is_recursive()) {
        d_weights.solve(d_statistics, d_settings);
        if (taps == 1) { // that solve only primed the recursion
            adopt_solution();
        }
        d_weights.resume(std::max(d_statistics.total_weight(), d_memory.age()));
    }
}

/// Gives the analyser the weights that a tone at the centre frequency meets.
template <class T>
void beam_learner<T>::show_weights()
{
    const auto full = d_weights.full();
    const std::size_t taps = basis().taps();
    for (std::size_t m = 0; m < basis().sensors(); ++m) {
        wide sum = 0;
        for (std::size_t k = 0; k < taps; ++k) {
            sum += full[m * taps + k];
        }
        d_analyser->weights().set(m, sum);
    }
}

template class beam_learner<float>;
template class beam_learner<std::complex<float>>;

} // namespace gr::ortho

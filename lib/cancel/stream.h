// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/interference_canceller.h>

#include "cancel/delay_search.h"
#include "cancel/memory_bank.h"
#include "cancel/meter.h"
#include "cancel/offset_tracker.h"
#include "cancel/path_filter.h"
#include "cancel/terms.h"
#include "dsp/clean_sample.h"
#include "dsp/divergence.h"
#include "simd/flush_denormals.h"

#include <utility>

namespace gr::ortho::cancel
{

/// So many zeros in a row are a dropout or a muted receiver. Coarse samples give fewer by chance.
inline constexpr std::size_t dropout = 32;
/// A rise of the output's power by this factor ends a block at once: the path may have jumped.
inline constexpr double alarming_rise = 4;
/// Taps are renewed this many times in a memory.
inline constexpr double blocks_per_memory = 8;
/// The waits between searches for the delay double from the first to the second, in samples.
inline constexpr std::size_t first_search = 2048;
inline constexpr std::size_t rarest_search = 1 << 20;
/// Until so many samples have been learned from, it costs little to begin again at another delay.
inline constexpr std::size_t youth = 1 << 15;

// Samples are filtered as they come. All else happens between steps, whose ends are fixed by a
// count of samples, and a block is one or more steps.
template <class T>
struct stream {
    using wide = wide_t<T>;

    stream(const canceller_layout& given, const shape& its_sizes)
        : layout(given), sizes(its_sizes), search(make_search()),
          history(std::max(given.delay.value_or(given.max_delay) + sizes.lead() +
                               sizes.block_capacity() + 2 * shape::partition,
                           search ? search->length() : 0)),
          lines(sizes.lines + 2, 3 * history + sizes.longest_step()),
          centred(sizes.lines, sizes.lead() + sizes.block_capacity()),
          error(1, sizes.block_capacity()), estimate(1, sizes.longest_step()), views(sizes.lines),
          totals(sizes.lines), levels(given.num_references), bank(sizes), filter(sizes),
          offsets(sizes)
    {
        reset();
    }

    std::optional<delay_search<T>> make_search() const
    {
        if (layout.delay || layout.max_delay == 0) {
            return {};
        }
        return delay_search<T>(sizes.taps, layout.max_delay);
    }

    void reset()
    {
        lines.clear();
        filter.clear();
        std::fill(levels.begin(), levels.end(), term_level{});
        now = {};
        now.at = history;
        now.delay = layout.delay.value_or(0);
        start_learning();
    }

    void start_learning()
    {
        bank.clear();
        offsets.clear();
        filter.set_taps(bank.taps());
        now.offset = {};
        now.filled = now.stepped = now.age = 0;
        now.block = now.step = sizes.shortest_block();
        now.search_wait = now.until_search = std::max(first_search, 4 * now.block);
    }

    std::size_t terms() const { return sizes.lines / levels.size(); }
    simd::split<T> received() const { return lines[sizes.lines]; }
    simd::split<T> output() const { return lines[sizes.lines + 1]; }

    void process(const T* const* in, T* cleaned, T* estimated, std::size_t n, bool adapt)
    {
        const simd::flush_denormals flushing;
        for (std::size_t first = 0; first < n;) {
            const std::size_t count = std::min({n - first, now.step - now.stepped, filter.room()});
            admit_references(in, first, count);
            subtract(in[levels.size()] + first, cleaned + first, count);
            if (estimated != nullptr) {
                simd.interleave(estimate[0], estimated + first, count);
            }
            first += count;
            now.at += count;
            now.stepped += count;
            now.is_spoiled = now.is_spoiled || !adapt;
            if (now.stepped == now.step) {
                end_step(adapt);
            }
        }
    }

    /// Stops learning until the sample at `i` of this call has left the taps.
    void distrust(std::size_t i)
    {
        now.trusted_from = std::max(now.trusted_from, now.at + i + now.delay + sizes.lead() + 1);
    }

    void admit_references(const T* const* in, std::size_t first, std::size_t n)
    {
        for (std::size_t r = 0; r < levels.size(); ++r) {
            const simd::split<T>* rows = lines.rows() + r * terms();
            // The vector pass only rules bad samples out, with a margin for its rounding.
            if (!(simd.deinterleave(in[r] + first, rows[0] + now.at, n).energy < bad_power / 2)) {
                for (std::size_t i = 0; i < n; ++i) {
                    if (!(power_of(in[r][first + i]) <= bad_power)) {
                        rows[0].set(now.at + i, T{});
                        ++now.bad_samples;
                        distrust(i);
                    }
                }
            }
            make_terms(rows, layout.nonlinear_order, levels[r].power, now.at, now.at + n);
        }
    }

    void subtract(const T* in, T* cleaned, std::size_t n)
    {
        const simd::split<T> heard = received() + now.at;
        const simd::split<T> left = output() + now.at;
        const simd::levels found = simd.deinterleave(in, heard, n);
        filter.filter(lines, now.at - now.delay, estimate[0], n);
        vectors.shift(estimate[0], estimate[0], now.offset, n);
        if (found.energy < bad_power / 2 && found.least_power > 2 * silent_power &&
            vectors.measure(estimate[0], n).energy < bad_power / 2) {
            now.zeros = 0;
        } else {
            mend(heard, n);
        }
        left.copy_from(heard, n);
        simd.add_scaled(left, -1, estimate[0], n);
        simd.interleave(left, cleaned, n);
    }

    /// Nothing is subtracted where nothing was received, nor if the estimate has run away.
    void mend(simd::split<T> heard, std::size_t n)
    {
        for (std::size_t i = 0; i < n; ++i) {
            const float power = power_of(heard[i]);
            const bool is_bad = !(power <= bad_power);
            const bool ran_away = !(power_of(estimate[0][i]) <= 100 * bad_power);
            now.zeros = power <= silent_power ? now.zeros + 1 : 0;
            if (is_bad) {
                heard.set(i, T{});
                ++now.bad_samples;
                now.is_spoiled = true;
            }
            if (now.zeros >= dropout) {
                distrust(i);
            }
            if (is_bad || ran_away || now.zeros >= dropout) {
                estimate[0].set(i, T{});
            }
            now.has_diverged = now.has_diverged || ran_away;
        }
    }

    void end_step(bool adapt)
    {
        const std::size_t n = now.step;
        const auto length = static_cast<double>(n);
        const double left = vectors.measure(output() + (now.at - n), n).energy;
        const moments<T> heard = vectors.measure(received() + (now.at - n), n);
        now.meter.add(std::max(0.0, heard.energy - power_of(heard.sum) / length), left, n);

        const bool is_sound = !now.is_spoiled && now.trusted_from <= now.at - n;
        const bool is_alarming = left > alarming_rise * now.left_power * length;
        now.stepped = 0;
        now.is_spoiled = false;
        if (now.has_diverged) {
            restart();
        } else if (!is_sound || !has_reference(n)) {
            if (adapt && now.filled > 0) {
                learn(now.at - n);
            }
            if (is_sound) {
                learn_offset(measure_block(now.at, n), n);
            }
            now.filled = 0;
            now.step = now.block = sizes.shortest_block();
        } else if (renew_terms(n)) {
            start_learning();
        } else {
            now.filled += n;
            if (now.filled >= now.block || is_alarming) {
                learn(now.at);
                plan_block(is_alarming || bank.is_surprised());
            }
            if (is_alarming &&
                search) { // the delay may be what changed, above all if the taps harm
                const std::size_t wait = left > heard.energy ? 2 * first_search : search->length();
                now.search_wait = std::min(now.search_wait, wait);
                now.until_search = std::min(now.until_search, now.search_wait);
            }
            now.age += n;
            now.until_search -= std::min(now.until_search, n);
            if (search && now.until_search == 0) {
                find_delay(*search);
            }
        }
        make_room();
    }

    bool has_reference(std::size_t n) const
    {
        for (std::size_t line = 0; line < sizes.lines; line += terms()) {
            if (vectors.measure(lines[line] + (now.at - n - now.delay - sizes.taps), n + sizes.taps)
                    .energy > silent_power) {
                return true;
            }
        }
        return false;
    }

    bool renew_terms(std::size_t n)
    {
        bool renewed = false;
        for (std::size_t r = 0; layout.nonlinear_order > 1 && r < levels.size(); ++r) {
            const simd::split<T>* rows = lines.rows() + r * terms();
            const double power =
                vectors.measure(rows[0] + (now.at - n), n).energy / static_cast<double>(n);
            if (levels[r].follow(power, n)) {
                make_terms(rows, layout.nonlinear_order, levels[r].power, now.at - history, now.at);
                renewed = true;
            }
        }
        return renewed;
    }

    /// Of the n samples before `end`. Leaves each line's in `totals`, and returns the output's.
    moments<T> measure_block(std::size_t end, std::size_t n)
    {
        for (std::size_t line = 0; line < sizes.lines; ++line) {
            totals[line] = vectors.measure(lines[line] + (end - n - now.delay), n);
        }
        return vectors.measure(output() + (end - n), n);
    }

    /// From the block that ends at `end`.
    void learn(std::size_t end)
    {
        const std::size_t n = std::exchange(now.filled, 0);
        const auto length = static_cast<double>(n);
        const moments<T> left = measure_block(end, n);
        now.left_power = left.energy / length;
        // Without their means, the taps owe nothing to the offset.
        for (std::size_t line = 0; line < sizes.lines; ++line) {
            vectors.shift(centred[line], lines[line] + (end - n - now.delay - sizes.lead()),
                          static_cast<T>(-totals[line].sum / length), sizes.lead() + n);
            views[line] = centred[line] + sizes.lead();
        }
        vectors.shift(error[0], output() + (end - n), static_cast<T>(-left.sum / length), n);
        bank.learn(views.data(), error[0], n);
        filter.set_taps(bank.taps());
        learn_offset(left, n);
    }

    void learn_offset(moments<T> left, std::size_t n)
    {
        offsets.add(totals.data(), left, wide(now.offset), n);
        now.offset = static_cast<T>(offsets.follow(bank.taps()));
        if (is_runaway(now.offset)) { // as it is if any tap is not finite
            restart();
        }
    }

    void restart()
    {
        ++now.restarts;
        now.has_diverged = false;
        start_learning();
    }

    void plan_block(bool is_alarming)
    {
        const std::size_t shortest = sizes.shortest_block();
        const auto fitting = static_cast<std::size_t>(bank.memory_in_use() / blocks_per_memory);
        const std::size_t wanted = is_alarming ? 0 : std::min(fitting, 2 * now.block);
        now.block = std::clamp(wanted / shortest * shortest, shortest, sizes.longest_block());
        now.step = std::min(now.block, sizes.longest_step());
    }

    void find_delay(delay_search<T>& by)
    {
        // The first outputs were made before the taps had settled.
        by.begin(output() + now.at, now.age - now.age / 4, now.delay);
        for (std::size_t line = 0; line < sizes.lines; line += terms()) {
            by.add(lines[line] + now.at, bank.taps() + line * sizes.taps);
        }
        const bool is_young = now.age <= youth + 4 * sizes.shortest_block();
        const auto found = by.place(is_young);
        now.lead = found.lead;
        now.taps_needed = is_young ? 0 : found.taps_needed;
        // While little is cancelled, a path may turn up at any delay and with no rise in power.
        const std::size_t rarest = now.meter.ratio() < 2 ? 4 * by.length() : rarest_search;
        now.until_search = now.search_wait = std::min(2 * now.search_wait, rarest);
        if (found.delay != now.delay) {
            now.delay = found.delay;
            start_learning();
        }
    }

    void make_room()
    {
        if (now.at <= 3 * history) {
            return;
        }
        const std::size_t dropped = now.at - history;
        for (std::size_t row = 0; row < lines.size(); ++row) {
            lines[row].copy_from(lines[row] + dropped, history);
        }
        now.at = history;
        now.trusted_from -= std::min(now.trusted_from, dropped);
    }

    /// What reset() returns to its first value. Lengths are in samples.
    struct progress {
        std::size_t at = 0;           // where the next sample goes in `lines`
        std::size_t trusted_from = 0; // the first place there that may be learned from
        std::size_t delay = 0;
        std::size_t lead = 0; // this and the next are what the last search found
        std::size_t taps_needed = 0;
        std::size_t block = 0;
        std::size_t filled = 0; // of the block, by whole steps
        std::size_t step = 0;
        std::size_t stepped = 0; // of the step
        std::size_t age = 0;     // of the taps
        std::size_t until_search = 0;
        std::size_t search_wait = 0;
        std::size_t zeros = 0;   // received in a row
        bool is_spoiled = false; // the step was frozen, or received a bad sample
        bool has_diverged = false;
        T offset{};
        double left_power = 0; // in the last block
        cancellation_meter meter;
        std::uint64_t bad_samples = 0;
        std::uint64_t restarts = 0;
    };

    simd::primitives<T> simd = simd::primitives<T>::get();
    loops<T> vectors = loops<T>::get();
    canceller_layout layout;
    canceller_settings settings;
    shape sizes;
    std::optional<delay_search<T>> search;
    std::size_t history;
    simd::planes<T> lines; // the terms of each reference, the received signal, and the output
    simd::planes<T> centred;
    simd::planes<T> error;
    simd::planes<T> estimate;
    std::vector<simd::split<T>> views;
    std::vector<moments<T>> totals;
    std::vector<term_level> levels; // of each reference
    memory_bank<T> bank;
    path_filter<T> filter;
    offset_tracker<T> offsets;
    progress now;
};

} // namespace gr::ortho::cancel

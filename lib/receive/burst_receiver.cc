// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/burst_receiver.h>

#include <algorithm>
#include <array>

namespace gr::ortho::kernel
{
namespace
{

/// Samples that can be taken at once, beyond those that must be held.
constexpr std::size_t spare_room = 8192;

} // namespace

burst_receiver::burst_receiver(const lattice_dfe& equalizer, std::optional<double> threshold)
    : lattice_dfe(equalizer), d_threshold(threshold), d_detector(search_for(equalizer_settings())),
      d_delay(static_cast<std::int64_t>(d_detector.probe_length() - 1) * layout().sps),
      d_rows(num_inputs()), d_pointers(num_inputs()), d_first(-d_delay)
{
    make_room();
    name_start_source("a preamble that passes threshold");
}

burst_search burst_receiver::search_for(const dfe_settings& settings) const
{
    const dfe_layout& sizes = layout();
    return {
        settings.training_sequence, sizes.constellation, sizes.num_inputs, sizes.sps, d_threshold,
        sizes.num_taps_forward,     sizes.lookahead};
}

void burst_receiver::make_room()
{
    const std::size_t length =
        std::max(d_rows[0].size(), d_delay + d_detector.max_delay() + spare_room);
    for (auto& row : d_rows) {
        row.resize(length);
    }
    d_starts.resize(length + 1); // no two share a symbol
}

std::size_t burst_receiver::take(const sample* const* in, std::size_t n)
{
    const std::int64_t needed = d_given - d_delay;
    const std::size_t count = std::min<std::size_t>(n, d_rows[0].size() - (d_taken - needed));
    const bool is_full = d_taken - d_first + count > d_rows[0].size();
    for (std::size_t m = 0; m < d_rows.size(); ++m) {
        sample* const row = d_rows[m].data();
        if (is_full) {
            std::copy(row + (needed - d_first), row + (d_taken - d_first), row);
        }
        std::copy_n(in[m], count, row + (d_taken - (is_full ? needed : d_first)));
    }
    d_first = is_full ? needed : d_first;
    d_taken += static_cast<std::int64_t>(count);
    search();
    return count;
}

void burst_receiver::search()
{
    for (std::size_t m = 0; m < d_rows.size(); ++m) {
        d_pointers[m] = d_rows[m].data();
    }
    for (std::int64_t next = d_origin + d_detector.position(); next < d_taken;) {
        next += static_cast<std::int64_t>(
            d_detector.process(d_pointers.data(), next - d_first, d_taken - next));
        note(d_detector.found());
    }
}

void burst_receiver::flush()
{
    static constexpr std::array<sample, 64> silence{};
    std::fill(d_pointers.begin(), d_pointers.end(), silence.data());
    while (d_origin + d_detector.settled() + d_delay < d_taken) {
        d_detector.process(d_pointers.data(), 0, silence.size());
        note(d_detector.found());
    }
    d_detector.reset();
    d_origin = d_flushed = d_taken;
}

void burst_receiver::note(const std::optional<burst>& found)
{
    if (!found) {
        return;
    }
    // A burst that began before the stream, or before a new training sequence, is already past.
    if (const std::int64_t due = d_origin + found->start + d_delay; due >= d_given) {
        insert({due / layout().sps, certain, found->carrier_offset});
    }
}

void burst_receiver::add_start(std::size_t after, double strength)
{
    insert({(d_given + d_delay + static_cast<std::int64_t>(after)) / layout().sps, strength, {}});
}

void burst_receiver::insert(const start& next)
{
    start* const end = d_starts.data() + d_num_starts;
    start* const place = std::find_if(
        d_starts.data(), end, [&](const start& each) { return each.output >= next.output; });
    if (place != end && place->output == next.output) {
        *place = next.carrier_offset ? next : *place;
        return;
    }
    std::copy_backward(place, end, end + 1);
    *place = next;
    ++d_num_starts;
}

std::size_t burst_receiver::ready() const
{
    const std::int64_t settled = std::max(d_origin + d_detector.settled() + d_delay, d_flushed);
    return (std::clamp(settled, d_given, d_taken) - d_given) / layout().sps;
}

void burst_receiver::give(sample* soft, std::size_t n, std::vector<std::size_t>& starts)
{
    const std::int64_t sps = layout().sps;
    for (std::size_t done = 0; done < n;) {
        if (d_num_starts > 0 && d_starts[0].output == d_given / sps) {
            start_training(d_starts[0].strength, d_starts[0].carrier_offset);
            if (d_starts[0].carrier_offset) {
                starts.push_back(done + lattice_dfe::latency());
            }
            std::copy(&d_starts[1], &d_starts[1] + --d_num_starts, d_starts.data());
        }
        std::size_t count = n - done;
        if (d_num_starts > 0) {
            count = std::min<std::size_t>(count, d_starts[0].output - d_given / sps);
        }
        for (std::size_t m = 0; m < d_rows.size(); ++m) {
            d_pointers[m] = &d_rows[m][d_given - d_delay - d_first];
        }
        process(d_pointers.data(), {soft + done, nullptr, nullptr, nullptr}, count * sps);
        d_given += static_cast<std::int64_t>(count) * sps;
        done += count;
    }
}

void burst_receiver::set_threshold(std::optional<double> threshold)
{
    d_detector.set_threshold(threshold);
    d_threshold = threshold;
}

void burst_receiver::set_equalizer_settings(const dfe_settings& settings)
{
    const auto& before = equalizer_settings().training_sequence;
    const auto& after = settings.training_sequence;
    const auto same = [](wide a, wide b) {
        return a == b || (std::isnan(std::norm(a)) && std::isnan(std::norm(b)));
    };
    if (std::equal(before.begin(), before.end(), after.begin(), after.end(), same)) {
        lattice_dfe::set_equalizer_settings(settings);
        return;
    }
    burst_detector detector(search_for(settings)); // first, since it may refuse them
    lattice_dfe::set_equalizer_settings(settings);
    d_detector = std::move(detector);
    d_num_starts = 0;
    d_origin = d_given - d_delay; // all that the equalizer has not had is searched again
    make_room();
    search();
}

// The held samples keep their places, so that the output stays in step with the input.
void burst_receiver::reset()
{
    lattice_dfe::reset();
    for (auto& row : d_rows) {
        std::fill(row.begin(), row.end(), sample{});
    }
    d_detector.reset();
    d_num_starts = 0;
    d_origin = d_taken;
}

std::size_t burst_receiver::latency() const
{
    return d_delay / layout().sps + lattice_dfe::latency();
}

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/calibrator_state.h"

#include "dsp/clean_sample.h"

namespace gr::ortho::kernel
{

array_calibrator::state::state(const calibrator_layout& given)
    : layout(given), inputs(layout.num_inputs), common_delay(layout.max_delay + input_line::reach),
      meter(inputs, *layout.length, layout.max_delay), filters(inputs, common_delay),
      watch(inputs, 2 * common_delay + layout.max_gap),
      monitor(inputs), applied{ideal_calibration(inputs), std::nullopt},
      found(ideal_calibration(inputs)), quality(inputs), losses(inputs), gap_delays(inputs),
      slips(inputs), energies(inputs), cleaned(correction::longest_piece),
      scratch(1, correction::longest_piece)
{
    for (std::size_t input = 0; input < inputs; ++input) {
        lines.emplace_back(2 * common_delay + layout.max_gap + slip_watch::history,
                           correction::longest_piece, slip_watch::window);
    }
}

void array_calibrator::state::take(std::size_t input, const bin* in, std::size_t n)
{
    energies[input] = loops.deinterleave(in, scratch[0], n).energy;
    if (!(energies[input] < bad_power / 2)) {
        for (std::size_t i = 0; i < n; ++i) {
            cleaned[i] = clean_sample(in[i], bad_samples);
        }
        in = cleaned.data();
        energies[input] = loops.deinterleave(in, scratch[0], n).energy;
    }
    lines[input].push(in, n);
}

std::size_t array_calibrator::state::advance(const sample* const* in, sample* const* out,
                                             std::size_t num_outputs, std::size_t first,
                                             std::size_t n, bool adapts)
{
    for (; retunes_done < retunes.size() && retunes[retunes_done].due <= now; ++retunes_done) {
        filters.set(retunes[retunes_done].values);
    }
    const bool is_retuning = retunes_done < retunes.size();
    const bool captures = is_measuring && adapts;
    n = std::min<std::size_t>({n, correction::longest_piece, monitor.until_verdict(),
                               next_look - now, is_retuning ? retunes[retunes_done].due - now : n,
                               captures ? meter.length() - captured : n});
    for (std::size_t input = 0; input < inputs; ++input) {
        take(input, in[input] + first, n);
        if (captures) {
            std::copy_n(lines[input].read(n, gap_delays[input]), n,
                        meter.capture(input) + captured);
        }
        if (input < num_outputs) {
            filters.apply(input, lines[input], gap_delays[input], out[input] + first, n);
        }
    }
    now += n;
    const bool is_active = *std::max_element(energies.begin(), energies.end()) > silent_power;
    monitor.observe(energies, is_active ? n : 0, n);
    captured = captures ? captured + n : 0;
    if (captured == meter.length()) {
        finish_measuring();
    }
    if (now == next_look) {
        next_look += slip_watch::period;
        if (is_calibrated) {
            // A measurement that is under way will find the delays itself.
            look(layout.watch && adapts && (!is_measuring || has_failed));
        }
    }
    return n;
}

void array_calibrator::state::finish_measuring()
{
    captured = 0;
    has_failed = !meter.measure(found);
    if (has_failed) {
        return;
    }
    const auto is_good = [](double each) { return each >= least_quality; };
    const auto first =
        std::find_if(found.quality.begin(), found.quality.end(), is_good) - found.quality.begin();
    for (std::size_t input = 0; input < inputs; ++input) {
        const auto gain = found.gains[input] * layout.signature[first] / layout.signature[input];
        if (is_good(found.quality[input]) && !(std::abs(gain) > 1e-6 && std::abs(gain) < 1e6)) {
            found.quality[input] = 0;
        }
        found.gains[input] = is_good(found.quality[input]) ? gain : 1;
    }
    std::swap(applied.values, found);
    applied.values.frequency = frequency;
    applied.source = meter.source();
    losses = gap_delays;
    stream = stream == alignment::out_of_step ? alignment::mended_by_tags : stream;
    is_measuring = false;
    is_calibrated = true;
    apply_now();
    // A slip of a few samples shows only against an earlier look, so the first is taken at once.
    watch.forget();
    look(false);
    quality = applied.values.quality;
    next_look = now + slip_watch::period;
}

bool array_calibrator::state::is_dead(std::size_t input) const
{
    return !is_matched(applied.values, input) || monitor.dead()[input];
}

void array_calibrator::state::look(bool mends)
{
    const auto source = [this](std::size_t input) {
        return slip_watch::source{lines[input], filters.delay(input, gap_delays[input])};
    };
    std::size_t reference = 0;
    while (reference < inputs && (is_dead(reference) || !watch.begin(source(reference)))) {
        ++reference;
    }
    if (reference == inputs) {
        return;
    }
    for (std::size_t input = 0; input < inputs; ++input) {
        const auto seen = input > reference && !is_dead(input)
                              ? watch.look(input, source(input), source(reference))
                              : slip_watch::finding{0};
        slips[input] = mends ? seen.lost : 0;
        quality[input] =
            std::min(slips[input] != 0 ? seen.coherence_if_mended : seen.coherence, 1.0);
    }
    quality[reference] = *std::max_element(quality.begin(), quality.end());
    if (std::any_of(slips.begin(), slips.end(), [](long slip) { return slip != 0; })) {
        std::transform(gap_delays.begin(), gap_delays.end(), slips.begin(), losses.begin(),
                       std::plus<>());
        realign(alignment::mended_by_watch);
    }
}

void array_calibrator::state::realign(alignment how)
{
    const auto [least, most] = std::minmax_element(losses.begin(), losses.end());
    ++gaps;
    captured = 0;
    stream = *most - *least > layout.max_gap ? alignment::out_of_step : how;
    if (stream != alignment::out_of_step) {
        std::transform(losses.begin(), losses.end(), gap_delays.begin(),
                       [by = *least](long loss) { return loss - by; });
    }
}

void array_calibrator::state::apply_now()
{
    retunes_done = retunes.size();
    filters.set(applied.values);
    quality = applied.values.quality;
}

void array_calibrator::state::apply_after_latency()
{
    const std::uint64_t due = now + common_delay + gap_delays[0];
    retunes.erase(retunes.begin(), retunes.begin() + static_cast<long>(retunes_done));
    retunes_done = 0;
    while (!retunes.empty() && retunes.back().due >= due) {
        retunes.pop_back();
    }
    retunes.push_back({due, applied.values});
    quality = applied.values.quality;
}

void array_calibrator::state::forget_stream()
{
    for (input_line& each : lines) {
        each.clear();
    }
    monitor.reset();
    watch.forget();
    std::fill(gap_delays.begin(), gap_delays.end(), 0);
    std::fill(losses.begin(), losses.end(), 0);
    now = captured = gaps = bad_samples = 0;
    next_look = slip_watch::period;
    has_failed = false;
    stream = alignment::unbroken;
    apply_now();
}

void array_calibrator::state::forget_calibration()
{
    make_ideal(applied.values);
    applied.source.reset();
    is_measuring = layout.calibrate_at_start;
    is_calibrated = false;
}

} // namespace gr::ortho::kernel

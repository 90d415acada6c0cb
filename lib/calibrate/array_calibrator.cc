// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/calibrator_state.h"
#include "dsp/arguments.h"
#include "simd/flush_denormals.h"

#include <utility>

namespace gr::ortho::kernel
{
namespace
{

calibrator_layout with_defaults(calibrator_layout layout)
{
    validate_each(layout);
    layout.length = layout.length.value_or(std::max(8 * layout.max_delay, 16384L));
    require(*layout.length >= 4 * layout.max_delay, "length", *layout.length,
            "at least 4 x max_delay, ", 4 * layout.max_delay);
    require_within("num_inputs x (length + max_gap)",
                   layout.num_inputs * (*layout.length + layout.max_gap), 0, 1 << 24);
    if (layout.signature.empty()) {
        layout.signature.assign(layout.num_inputs, 1);
    }
    require(static_cast<long>(layout.signature.size()) == layout.num_inputs,
            "the length of signature", layout.signature.size(), layout.num_inputs,
            ", one for each input");
    for (const auto entry : layout.signature) {
        require_within("the size of an entry of signature", std::abs(entry), 1e-6, 1e6);
    }
    return layout;
}

const char* sign_of_an_emitter(source_kind source)
{
    switch (source) {
    case source_kind::partial:
        return "it fills under a quarter of the band";
    case source_kind::modulated:
        return "its envelope is steadier than noise's";
    case source_kind::several:
        return "there is more than one source in it";
    default:
        return nullptr;
    }
}

} // namespace

array_calibrator::array_calibrator(const calibrator_layout& layout)
    : d_state(std::make_unique<state>(with_defaults(layout)))
{
    d_state->expects_emitter = !layout.signature.empty();
    if (layout.frequency) {
        set_frequency(*layout.frequency);
    }
    reset();
}

array_calibrator::array_calibrator(const array_calibrator& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

array_calibrator::~array_calibrator() = default;

void array_calibrator::process(const sample* const* in, sample* const* out, std::size_t num_outputs,
                               std::size_t n)
{
    const simd::flush_denormals flushing;
    for (std::size_t first = 0; first < n;) {
        first += d_state->advance(in, out, num_outputs, first, n - first, adapt());
    }
}

void array_calibrator::calibrate()
{
    d_state->is_measuring = true;
    d_state->captured = 0;
}

bool array_calibrator::is_measuring() const { return d_state->is_measuring; }
bool array_calibrator::is_calibrated() const { return d_state->is_calibrated; }
const calibration& array_calibrator::calibration() const { return d_state->applied.values; }
const std::vector<double>& array_calibrator::quality() const { return d_state->quality; }
std::optional<double> array_calibrator::frequency() const { return d_state->frequency; }
std::uint64_t array_calibrator::gaps() const { return d_state->gaps; }
std::size_t array_calibrator::num_inputs() const { return d_state->inputs; }
std::size_t array_calibrator::latency() const
{
    return d_state->common_delay + d_state->gap_delays[0];
}
std::uint64_t array_calibrator::bad_samples() const { return d_state->bad_samples; }

std::vector<calibration> array_calibrator::calibrations() const
{
    const state& s = *d_state;
    const auto in_force = s.applied.values.frequency;
    std::vector<ortho::calibration> all;
    for (const calibration_entry& entry : s.book.entries()) {
        if (!in_force || &entry != s.book.find(*in_force)) {
            all.push_back(entry.values);
        }
    }
    if (s.is_calibrated) {
        all.push_back(s.applied.values);
    }
    return all;
}

void array_calibrator::set_calibration(const ortho::calibration& given)
{
    set_calibrations({given});
}

void array_calibrator::set_calibrations(std::vector<ortho::calibration> given)
{
    state& s = *d_state;
    require_within("the number of calibrations", given.size(), 1, calibration_book::capacity);
    for (ortho::calibration& each : given) {
        each = checked(std::move(each), s.layout);
    }
    const ortho::calibration* chosen = &given.back();
    s.book.file(s.applied);
    for (const ortho::calibration& each : given) {
        s.book.file({each, std::nullopt});
        if (s.frequency && is_same_frequency(each.frequency.value_or(*s.frequency), *s.frequency)) {
            chosen = &each;
        }
    }
    if (chosen->delays != s.applied.values.delays || chosen->gains != s.applied.values.gains) {
        s.watch.forget();
    }
    s.applied = {*chosen, std::nullopt};
    s.apply_now();
    s.is_calibrated = true;
    s.is_measuring = s.has_failed = false;
}

void array_calibrator::set_frequency(double frequency)
{
    state& s = *d_state;
    require_within("frequency", frequency, 0, 1e15);
    const auto before = std::exchange(s.frequency, frequency);
    auto& measured_at = s.applied.values.frequency;
    if (!before && s.is_calibrated && !measured_at) {
        measured_at = frequency;
    }
    if (before && is_same_frequency(*before, frequency)) {
        return;
    }
    if (before) {
        s.captured = 0;
        s.watch.forget();
    }
    // One that was given with no frequency replaces what was measured where it was in force.
    calibration_entry leaving = s.applied;
    leaving.values.frequency = s.is_calibrated && !measured_at ? before : measured_at;
    s.book.file(leaving);
    if (const calibration_entry* known = s.book.find(frequency)) {
        s.applied = *known;
        s.is_calibrated = true;
        s.apply_after_latency();
    }
}

void array_calibrator::skip(const std::vector<long>& lost)
{
    state& s = *d_state;
    require(lost.size() == s.inputs, "the length of lost", lost.size(), s.inputs);
    for (const long count : lost) {
        require_within("an entry of lost", count, -1e15, 1e15);
    }
    // Receivers that overflow together stamp the time at different samples, so every loss is kept.
    std::transform(lost.begin(), lost.end(), s.losses.begin(), s.losses.begin(), std::plus<>());
    s.realign(state::alignment::mended_by_tags);
    // An input that is newly delayed first repeats itself, which the watch would take for a slip.
    s.watch.forget();
    const auto [least, most] = std::minmax_element(lost.begin(), lost.end());
    const long repeated = std::min(*most - *least, s.layout.max_gap);
    if (repeated > 0) {
        s.next_look = std::max(s.next_look, s.now + s.common_delay + repeated + slip_watch::window);
    }
}

void array_calibrator::restart()
{
    state& s = *d_state;
    if (s.layout.calibrate_at_start) {
        s.book.forget_measured();
        if (s.applied.source) {
            s.forget_calibration();
        }
    }
    s.forget_stream();
}

void array_calibrator::reset()
{
    d_state->book.clear();
    d_state->forget_calibration();
    d_state->forget_stream();
}

std::vector<std::size_t> array_calibrator::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t input = 0; input < num_inputs(); ++input) {
        if (d_state->is_dead(input)) {
            dead.push_back(input);
        }
    }
    return dead;
}

std::vector<notice> array_calibrator::notices() const
{
    const state& s = *d_state;
    std::vector<notice> sentences;
    if (s.has_failed) {
        sentences.push_back(
            {"no common signal",
             text("there is no common signal within ", s.layout.max_delay,
                  " samples on the inputs; switch the calibration source on. Still trying")});
    }
    const source_kind source = s.applied.source.value_or(source_kind::noise);
    if (source == source_kind::narrow) {
        sentences.push_back({"narrow source",
                             "the calibration source is too narrow to show the delays, so the "
                             "result holds only at its frequency, and is wrong if that was an "
                             "emitter on the air; use wideband noise"});
    }
    if (const char* sign = sign_of_an_emitter(source); sign != nullptr && !s.expects_emitter) {
        sentences.push_back(
            {"emitter", text("the common signal looks like an emitter on the air: ", sign,
                             ". Its direction is now in the calibration. Switch the noise source "
                             "on and calibrate again, or give the emitter's signature")});
    }
    const auto measured_at = s.applied.values.frequency;
    if (measured_at && s.frequency && !is_same_frequency(*measured_at, *s.frequency)) {
        sentences.push_back({"another frequency", text("the calibration is for ", *measured_at,
                                                       " Hz, but the frequency is ", *s.frequency,
                                                       " Hz; calibrate again")});
    }
    if (s.stream == state::alignment::mended_by_tags) {
        sentences.push_back({"gap", "there was a gap in the samples, and the inputs were "
                                    "realigned. gaps() counts further ones"});
    } else if (s.stream == state::alignment::mended_by_watch) {
        sentences.push_back({"untagged gap", "an input dropped samples with no tag, and the inputs "
                                             "were realigned. gaps() counts further gaps"});
    } else if (s.stream == state::alignment::out_of_step) {
        sentences.push_back({"out of step",
                             "one input lost more than max_gap samples, and is out of step. Unless "
                             "the others do too, restart the receivers"});
    }
    return sentences;
}

} // namespace gr::ortho::kernel

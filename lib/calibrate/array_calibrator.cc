// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/channel_meter.h"
#include "dsp/arguments.h"
#include "dsp/clean_sample.h"
#include "dsp/delay_line.h"
#include "dsp/sensor_monitor.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{
namespace
{

using line = delay_line<bin, 40>;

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

void validate_frequency(std::optional<double> frequency, calibrator_layout layout)
{
    layout.frequency = frequency;
    validate_each(std::move(layout));
}

calibration ideal(std::size_t inputs)
{
    return {std::vector<double>(inputs), std::vector<std::complex<double>>(inputs, 1),
            std::vector<double>(inputs), std::nullopt};
}

} // namespace

struct array_calibrator::state {
    explicit state(const calibrator_layout& given)
        : layout(given), inputs(layout.num_inputs), common_delay(layout.max_delay + line::reach),
          meter(inputs, *layout.length, layout.max_delay), monitor(inputs), applied(ideal(inputs)),
          found(ideal(inputs)), losses(inputs), gap_delays(inputs), energies(inputs),
          chunk(chunk_size)
    {
        for (std::size_t input = 0; input < inputs; ++input) {
            lines.emplace_back(2 * common_delay + layout.max_gap + chunk_size, chunk_size);
        }
    }

    void align(std::size_t input, const bin* in, bin* out, std::size_t n, bool captures)
    {
        std::copy_n(in, n, chunk.data());
        std::fill(&chunk[n], &chunk[chunk_size], bin{});
        energies[input] = chunk.energy();
        if (!(energies[input] < bad_power / 2)) {
            for (std::size_t i = 0; i < n; ++i) {
                chunk[i] = clean_sample(chunk[i], bad_samples);
            }
            energies[input] = chunk.energy();
        }
        lines[input].push(chunk.data(), n);
        if (captures) {
            std::copy_n(lines[input].read(n, gap_delays[input]), n,
                        meter.capture(input) + captured);
        }
        if (out != nullptr) {
            const double delay = common_delay + gap_delays[input] - applied.delays[input];
            const bin* late = lines[input].read(n, delay);
            // An input with no common signal is zeroed. A beamformer leaves such inputs out, but
            // would take the receiver's own noise for an antenna.
            const auto correction =
                unmatched[input] ? bin{} : static_cast<bin>(1.0 / applied.gains[input]);
            for (std::size_t i = 0; i < n; ++i) {
                out[i] = times(late[i], correction);
            }
        }
    }

    void finish_measuring()
    {
        captured = 0;
        has_failed = !meter.measure(found);
        if (has_failed) {
            return;
        }
        const auto is_good = [](double quality) { return quality >= channel_meter::least_quality; };
        const auto& quality = found.quality;
        const auto first = std::find_if(quality.begin(), quality.end(), is_good) - quality.begin();
        for (std::size_t input = 0; input < inputs; ++input) {
            const auto gain =
                found.gains[input] * layout.signature[first] / layout.signature[input];
            unmatched[input] =
                !is_good(quality[input]) || !(std::abs(gain) > 1e-6 && std::abs(gain) < 1e6);
            found.gains[input] = unmatched[input] ? 1 : gain;
            found.quality[input] = unmatched[input] && is_good(quality[input]) ? 0 : quality[input];
        }
        std::swap(applied, found);
        applied.frequency = frequency;
        is_narrow = meter.saw_narrow_source();
        std::copy(gap_delays.begin(), gap_delays.end(), losses.begin());
        is_measuring = is_misaligned = false;
        is_calibrated = true;
    }

    calibrator_layout layout;
    std::size_t inputs;
    long common_delay;
    std::vector<line> lines;
    channel_meter meter;
    sensor_monitor monitor;
    ortho::calibration applied;
    ortho::calibration found;
    std::vector<long> losses;     // the samples that each input has lost, from its rx_time tags
    std::vector<long> gap_delays; // the delay that makes up for each input's lost samples
    std::vector<double> energies;
    samples<bin> chunk;
    input_set unmatched;
    std::optional<double> frequency;
    std::size_t captured = 0;
    bool is_measuring = false;
    bool is_calibrated = false;
    bool has_failed = false;
    bool is_narrow = false;
    bool is_misaligned = false;
    std::uint64_t gaps = 0;
    std::uint64_t bad_samples = 0;
};

array_calibrator::array_calibrator(const calibrator_layout& layout)
    : d_state(std::make_unique<state>(with_defaults(layout)))
{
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
    state& s = *d_state;
    for (std::size_t first = 0; first < n;) {
        const bool captures = s.is_measuring && adapt();
        const std::size_t count = std::min({n - first, chunk_size, s.monitor.until_verdict(),
                                            captures ? s.meter.length() - s.captured : chunk_size});
        for (std::size_t input = 0; input < s.inputs; ++input) {
            s.align(input, in[input] + first, input < num_outputs ? out[input] + first : nullptr,
                    count, captures);
        }
        const bool is_active =
            *std::max_element(s.energies.begin(), s.energies.end()) > silent_power;
        s.monitor.observe(s.energies, is_active ? count : 0, count);
        s.captured = captures ? s.captured + count : 0;
        if (s.captured == s.meter.length()) {
            s.finish_measuring();
        }
        first += count;
    }
}

void array_calibrator::calibrate()
{
    d_state->is_measuring = true;
    d_state->captured = 0;
}

bool array_calibrator::is_measuring() const { return d_state->is_measuring; }
bool array_calibrator::is_calibrated() const { return d_state->is_calibrated; }
const calibration& array_calibrator::calibration() const { return d_state->applied; }
std::optional<double> array_calibrator::frequency() const { return d_state->frequency; }
std::uint64_t array_calibrator::gaps() const { return d_state->gaps; }
std::size_t array_calibrator::num_inputs() const { return d_state->inputs; }
std::size_t array_calibrator::latency() const
{
    return d_state->common_delay + d_state->gap_delays[0];
}
std::uint64_t array_calibrator::bad_samples() const { return d_state->bad_samples; }

void array_calibrator::set_calibration(const ortho::calibration& given)
{
    state& s = *d_state;
    for (const std::size_t length :
         {given.delays.size(), given.gains.size(), given.quality.size()}) {
        require(length == s.inputs, "the calibration's number of inputs", length, s.inputs);
    }
    for (std::size_t input = 0; input < s.inputs; ++input) {
        require(std::abs(given.delays[input]) <= s.layout.max_delay, "a delay", given.delays[input],
                "within max_delay, ", s.layout.max_delay);
        require_within("the size of a gain", std::abs(given.gains[input]), 1e-6, 1e6);
        require_within("a quality", given.quality[input], 0, 1);
    }
    validate_frequency(given.frequency, s.layout);
    s.applied = given;
    const double best = *std::max_element(given.quality.begin(), given.quality.end());
    for (std::size_t input = 0; input < s.inputs; ++input) {
        s.unmatched[input] = given.quality[input] < channel_meter::least_quality &&
                             best >= channel_meter::least_quality;
    }
    s.is_calibrated = true;
    s.is_measuring = s.has_failed = s.is_narrow = false;
}

void array_calibrator::set_frequency(double frequency)
{
    state& s = *d_state;
    validate_frequency(frequency, s.layout);
    if (s.frequency && *s.frequency != frequency) {
        s.captured = 0;
    }
    if (!s.frequency && s.is_calibrated && !s.applied.frequency) {
        s.applied.frequency = frequency;
    }
    s.frequency = frequency;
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
    const auto [least, most] = std::minmax_element(s.losses.begin(), s.losses.end());
    ++s.gaps;
    s.captured = 0;
    s.is_misaligned = *most - *least > s.layout.max_gap;
    if (s.is_misaligned) {
        return;
    }
    std::transform(s.losses.begin(), s.losses.end(), s.gap_delays.begin(),
                   [by = *least](long loss) { return loss - by; });
}

void array_calibrator::reset()
{
    state& s = *d_state;
    for (line& each : s.lines) {
        each.clear();
    }
    s.monitor.reset();
    s.applied = ideal(s.inputs);
    std::fill(s.gap_delays.begin(), s.gap_delays.end(), 0);
    std::fill(s.losses.begin(), s.losses.end(), 0);
    s.unmatched.reset();
    s.captured = 0;
    s.is_measuring = s.layout.calibrate_at_start;
    s.is_calibrated = s.has_failed = s.is_narrow = s.is_misaligned = false;
    s.gaps = s.bad_samples = 0;
}

std::vector<std::size_t> array_calibrator::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t input = 0; input < num_inputs(); ++input) {
        if (d_state->unmatched[input] || d_state->monitor.dead()[input]) {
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
    if (s.is_narrow) {
        sentences.push_back({"narrow source",
                             "the calibration source is too narrow to show the delays, so the "
                             "result holds only at its frequency; use wideband noise"});
    }
    const auto measured_at = s.applied.frequency;
    if (measured_at && s.frequency && std::abs(*measured_at - *s.frequency) > 1e-6 * *measured_at) {
        sentences.push_back({"another frequency", text("the calibration is for ", *measured_at,
                                                       " Hz, but the frequency is ", *s.frequency,
                                                       " Hz; calibrate again")});
    }
    if (s.gaps > 0) {
        sentences.push_back({s.is_misaligned ? "out of step" : "gap",
                             s.is_misaligned
                                 ? "one input lost more than max_gap samples, and is "
                                   "out of step. Unless the others do too, restart the receivers"
                                 : "there was a gap in the samples, and the inputs "
                                   "were realigned. gaps() counts further ones"});
    }
    return sentences;
}

} // namespace gr::ortho::kernel

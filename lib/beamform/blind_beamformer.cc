// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/blind_beamformer.h>

#include "beamform/blind_constant_modulus.h"
#include "beamform/blind_max_ratio.h"
#include "beamform/blind_power_inversion.h"
#include "beamform/snapshots.h"
#include "dsp/arguments.h"
#include "dsp/sensor_monitor.h"
#include "simd/flush_denormals.h"

#include <array>
#include <utility>
#include <variant>

namespace gr::ortho::kernel
{
namespace
{

constexpr long max_weights = 256;
// With samples up to 1e15, weights up to this cannot overflow a float.
constexpr double largest_weight = 1e20;

using any_method = std::variant<blind::power_inversion, blind::max_ratio, blind::constant_modulus>;

blind::shape checked_shape(const blind_layout& layout)
{
    validate_each(layout);
    require(layout.num_inputs * layout.taps <= max_weights, "taps", layout.taps, "at most ",
            max_weights / layout.num_inputs, " for ", layout.num_inputs, " inputs");
    require(layout.method != "max_ratio" || layout.taps == 1, "taps", layout.taps,
            "1 for max_ratio, which would otherwise keep only the signal's strongest frequency");
    return {static_cast<std::size_t>(layout.num_inputs), static_cast<std::size_t>(layout.taps)};
}

any_method make_method(const std::string& name, const blind::shape& shape)
{
    if (name == "max_ratio") {
        return blind::max_ratio(shape);
    }
    if (name == "constant_modulus") {
        return blind::constant_modulus(shape);
    }
    return blind::power_inversion(shape);
}

bool is_usable(std::complex<double> weight)
{
    return power_of(weight) <= largest_weight * largest_weight;
}

} // namespace

struct blind_beamformer::state {
    state(const blind_layout& layout, const blind_settings& its_settings)
        : settings(its_settings), shape(checked_shape(layout)),
          method(make_method(layout.method, shape)), lines(shape.inputs, shape.taps),
          monitor(shape.inputs), batch(shape.size() + 1, shape.batch()), weights(shape.size())
    {
        validate_each(settings);
        use(shape.passing(0));
    }

    void use(const blind::weight_vector& w)
    {
        if (std::all_of(w.begin(), w.end(), is_usable)) {
            std::copy(w.begin(), w.end(), weights.begin());
        }
    }

    // The weights change only where a batch ends, so the buffering does not matter.
    void form_beam(sample* out, std::size_t n, bool learning)
    {
        for (std::size_t at = 0; at < n;) {
            const auto run = lines.guard().run_at(at);
            const bool learns = learning && run.learnable;
            const std::size_t count =
                learns ? std::min(run.length, shape.batch() - batched) : run.length;
            simd.combine(beam[0], nullptr, {lines.rows(), weights.data(), weights.size(), at},
                         count);
            energy += simd.interleave(beam[0], out + at, count);
            if (learns) {
                learn(at, count);
            }
            at += count;
        }
    }

    void learn(std::size_t at, std::size_t count)
    {
        for (std::size_t i = 0; i < shape.size(); ++i) {
            (batch[i] + batched).copy_from(lines.rows()[i] + at, count);
        }
        batched += count;
        if (batched == shape.batch()) {
            batched = 0;
            std::visit(
                [this](auto& each) {
                    each.learn(batch, settings);
                    use(each.weights());
                },
                method);
        }
    }

    void watch_inputs(std::size_t n, bool adapting)
    {
        const bool verdict = n == monitor.until_verdict();
        monitor.observe(lines.guard().energies(), lines.guard().active_instants(), n);
        for (std::size_t m = 0; m < shape.inputs; ++m) {
            heard[m] = heard[m] || lines.guard().energies()[m] > 0;
        }
        if (verdict && adapting) {
            // A faint input may only have less gain, so it stays in use. One that gives nothing but
            // NaN must be muted, or it would stop all learning.
            lines.guard().mute(monitor.dead() & ~heard);
            choose_reference();
        }
        heard = verdict ? input_set{} : heard;
    }

    void choose_reference()
    {
        std::size_t first_alive = 0;
        while (first_alive + 1 < shape.inputs && monitor.dead()[first_alive]) {
            ++first_alive;
        }
        auto* inversion = std::get_if<blind::power_inversion>(&method);
        if (inversion != nullptr && std::exchange(reference, first_alive) != first_alive) {
            inversion->set_reference(reference);
        }
    }

    simd::primitives<sample> simd = simd::primitives<sample>::get();
    blind_settings settings;
    blind::shape shape;
    any_method method;
    snapshots<sample> lines;
    sensor_monitor monitor;
    input_set heard;
    std::size_t reference = 0;
    blind::sample_rows batch;
    std::size_t batched = 0;
    std::vector<sample> weights;
    simd::planes<sample> beam{1, chunk_size};
    std::array<sample, chunk_size> discarded{};
    double energy = 0;
    std::uint64_t metered = 0;
};

blind_beamformer::blind_beamformer(const blind_layout& layout, const blind_settings& settings)
    : d_layout(layout), d_state(std::make_unique<state>(layout, settings))
{
}

blind_beamformer::blind_beamformer(const blind_beamformer& other)
    : adaptive(other), d_layout(other.d_layout), d_state(std::make_unique<state>(*other.d_state))
{
}

blind_beamformer::~blind_beamformer() = default;

void blind_beamformer::process(const sample* const* in, sample* out, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& s = *d_state;
    for (std::size_t first = 0; first < n;) {
        const std::size_t count =
            std::min(n - first, (s.monitor.until_verdict() - 1) % chunk_size + 1);
        s.lines.push(in, first, count);
        s.form_beam(out != nullptr ? out + first : s.discarded.data(), count, adapt());
        s.watch_inputs(count, adapt());
        first += count;
    }
    s.metered += n;
}

std::vector<std::complex<double>> blind_beamformer::weights() const
{
    return {d_state->weights.begin(), d_state->weights.end()};
}

void blind_beamformer::set_weights(const std::vector<std::complex<double>>& weights)
{
    require(weights.size() == d_state->shape.size(), "the length of weights", weights.size(),
            d_state->shape.size());
    for (const auto& weight : weights) {
        require(is_usable(weight), "an entry of weights", weight, "at most ", largest_weight,
                " in size");
    }
    d_state->use(weights);
}

std::vector<std::vector<std::complex<double>>> blind_beamformer::taps() const
{
    std::vector<std::vector<std::complex<double>>> filters(num_inputs());
    for (std::size_t i = 0; i < d_state->weights.size(); ++i) {
        filters[i / d_state->shape.taps].emplace_back(std::conj(d_state->weights[i]));
    }
    return filters;
}

blind_findings blind_beamformer::findings() const
{
    return std::visit([](const auto& each) { return each.findings(); }, d_state->method);
}

std::vector<notice> blind_beamformer::notices() const
{
    return std::visit([](const auto& each) { return each.notices(); }, d_state->method);
}

double blind_beamformer::take_output_power()
{
    const auto count = std::max<std::uint64_t>(1, std::exchange(d_state->metered, 0));
    return std::exchange(d_state->energy, 0) / static_cast<double>(count);
}

const blind_layout& blind_beamformer::layout() const { return d_layout; }

const blind_settings& blind_beamformer::settings() const { return d_state->settings; }

void blind_beamformer::set_settings(const blind_settings& settings)
{
    validate_each(settings);
    d_state->settings = settings;
}

void blind_beamformer::reset() { d_state = std::make_unique<state>(layout(), settings()); }

std::size_t blind_beamformer::num_inputs() const { return d_layout.num_inputs; }

std::size_t blind_beamformer::latency() const { return d_state->shape.latency(); }

std::uint64_t blind_beamformer::bad_samples() const { return d_state->lines.guard().bad_samples(); }

std::vector<std::size_t> blind_beamformer::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t m = 0; m < num_inputs(); ++m) {
        if (d_state->monitor.dead()[m]) {
            dead.push_back(m);
        }
    }
    return dead;
}

} // namespace gr::ortho::kernel

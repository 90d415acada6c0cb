// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/beamformer.h>

#include "beamform/beam_learner.h"
#include "beamform/direct_beam.h"
#include "beamform/input_record.h"
#include "beamform/lookahead_buffer.h"
#include "dsp/arguments.h"
#include "dsp/sensor_monitor.h"
#include "simd/flush_denormals.h"

#include <array>
#include <utility>

namespace gr::ortho::kernel
{
namespace
{

constexpr std::size_t record_length = 16384;

notice source_in_beam(const beam_settings& given, bool has_geometry)
{
    std::string cure =
        "it is partly like the signal's signature. If it is an interferer, set signal_under_noise, "
        "raise norm_limit, or give the geometry to a steered beamformer";
    if (given.norm_limit) {
        cure = "norm_limit keeps it from being nulled. Leave norm_limit unset";
    } else if (given.signal_under_noise) {
        cure = "it comes from the look direction. If it is the wanted signal, turn "
               "signal_under_noise off";
    } else if (has_geometry) {
        cure = "it cannot be told from the look direction. If it is the wanted signal, steer "
               "nearer or raise pointing_tolerance; otherwise add sensors";
    }
    return {"source in the beam", "a strong source is left in the beam: " + cure};
}

} // namespace

template <class T>
struct beamformer<T>::state {
    state(householder<T> basis, std::optional<look_model> model, const beam_settings& settings,
          std::vector<double> first_delays, std::size_t longest_delay)
        : sensors(basis.sensors()), learner(std::move(basis), std::move(model), settings),
          delays(std::move(first_delays)), max_delay(longest_delay), lines(fresh_lines()),
          record(sensors, delays.empty() ? 0 : record_length), monitor(sensors),
          lookahead(learner.basis().size(), settings.lookahead)
    {
    }

    snapshots<T> fresh_lines() const
    {
        snapshots<T> made(sensors, learner.basis().taps(), max_delay);
        made.set_delays(delays);
        made.guard().mute(learner.excluded());
        return made;
    }

    void form_beam(const T* const* in, std::size_t first, std::size_t n, bool learning)
    {
        lines.push(in, first, n);
        for (std::size_t at = 0; at < n;) {
            const auto run = lines.guard().run_at(at);
            if (learning && run.learnable) {
                learner.learn(lines.rows(), at, run.length, beam[0]);
                learned_in_block += run.length;
                record.add(in, first + at, run.length);
            } else {
                learner.filter(lines.rows(), at, run.length, beam[0]);
            }
            at += run.length;
        }
        if (lookahead.length() > 0 && lookahead.exchange(lines.rows(), n, beam[0])) {
            if (const std::size_t learned = std::exchange(learned_in_block, 0); learned > 0) {
                learner.catch_up(learned == lookahead.length() ? lookahead.snapshots() : nullptr);
            }
            learner.filter(lookahead.snapshots(), 0, lookahead.length(), lookahead.beam());
        }
    }

    /// A frozen or steady beam needs no copy of its input. Returns whether that was so.
    bool form_beam_directly(const T* const* in, std::size_t first, std::size_t n, bool learning)
    {
        return n == chunk_size && lines.history() == 0 && lookahead.length() == 0 &&
               learner.excluded().none() && (!learning || learner.can_skip(n)) &&
               direct.form(in, first, learner.applied_weights(), beam[0]) &&
               (!learning || learner.skip(beam[0], n));
    }

    void watch_sensors(const std::vector<double>& energies, std::size_t active, std::size_t n,
                       bool adapting)
    {
        const bool verdict = n == monitor.until_verdict();
        monitor.observe(energies, active, n);
        const input_set dead = learner.settings().drop_dead_sensors ? monitor.dead() : input_set{};
        if (verdict && adapting && dead != learner.excluded()) {
            learner.exclude(dead);
            lines.guard().mute(learner.excluded());
        }
    }

    simd::primitives<T> simd = simd::primitives<T>::get();
    std::size_t sensors;
    beam_learner<T> learner;
    std::vector<double> delays;
    std::size_t max_delay;
    snapshots<T> lines;
    direct_beam<T> direct{sensors};
    input_record<T> record;
    sensor_monitor monitor;
    lookahead_buffer<T> lookahead;
    simd::planes<T> beam{1, chunk_size};
    std::array<T, chunk_size> discarded{};
    std::size_t learned_in_block = 0;
    bool gate = true;
    double energy = 0;
    std::uint64_t metered = 0;
};

template <class T>
beamformer<T>::beamformer(constraint_set<T> constraints, long taps, const beam_settings& settings,
                          const std::vector<double>& delays, std::size_t max_delay,
                          const steering* aim)
{
    householder<T> basis(std::move(constraints), taps);
    auto model = make_look_model(basis.constraints(), basis.taps(), aim);
    d_state =
        std::make_unique<state>(std::move(basis), std::move(model), settings, delays, max_delay);
}

template <class T>
beamformer<T>::beamformer(const beamformer& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
beamformer<T>::~beamformer() = default;

template <class T>
void beamformer<T>::process(const T* const* in, T* out, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& s = *d_state;
    for (std::size_t first = 0; first < n;) {
        const std::size_t count = std::min(
            {n - first, (s.monitor.until_verdict() - 1) % chunk_size + 1, s.lookahead.room()});
        s.learner.expect(simd::prefetcher::ahead_of(in, s.sensors, first + count, n, chunk_size));
        const bool learning = adapt() && s.gate;
        if (s.form_beam_directly(in, first, count, learning)) {
            s.watch_sensors(s.direct.energies(), count, count, adapt());
        } else {
            s.form_beam(in, first, count, learning);
            const input_guard<T>& guard = s.lines.guard();
            s.watch_sensors(guard.energies(), guard.active_instants(), count, adapt());
        }
        s.energy += s.simd.interleave(s.beam[0], out ? out + first : s.discarded.data(), count);
        first += count;
    }
    s.metered += n;
}

template <class T>
void beamformer<T>::constrain(constraint_set<T> constraints, const std::vector<double>& delays,
                              const steering* aim, bool keep_weights)
{
    state& s = *d_state;
    const householder<T>& present = s.learner.basis();
    if (constraints.columns == present.constraints().columns &&
        constraints.response == present.constraints().response && delays == s.delays) {
        return; // Companion repeats its callbacks, which should not disturb the weights
    }
    householder<T> basis = present.successor(std::move(constraints));
    if (delays != s.delays) {
        s.delays = delays;
        s.lines.set_delays(delays);
        snapshots<T> lines = s.fresh_lines();
        s.learner.statistics().clear();
        s.record.replay(lines, s.learner.statistics(), *settings().forgetting);
    }
    auto model = make_look_model(basis.constraints(), basis.taps(), aim);
    s.learner.set_basis(std::move(basis), std::move(model), keep_weights);
    s.lines.guard().mute(s.learner.excluded());
}

template <class T>
void beamformer<T>::set_geometry(const steering& aim)
{
    d_state->learner.set_model(
        make_look_model(constraints(), d_state->learner.basis().taps(), &aim));
}

template <class T>
void beamformer<T>::forget()
{
    d_state->learner.forget();
    d_state->record.clear();
}

template <class T>
std::vector<wide_t<T>> beamformer<T>::weights() const
{
    return d_state->learner.weights();
}

template <class T>
void beamformer<T>::set_weights(const std::vector<wide>& weights)
{
    d_state->learner.set_weights(weights);
}

template <class T>
std::vector<std::vector<wide_t<T>>> beamformer<T>::taps() const
{
    const auto w = weights();
    const std::size_t length = w.size() / num_inputs();
    std::vector<std::vector<wide>> filters;
    for (std::size_t m = 0; m < num_inputs(); ++m) {
        const std::vector<T> delay = d_state->lines.presteering(m);
        auto& filter = filters.emplace_back(delay.size() + length - 1);
        for (std::size_t k = 0; k < length; ++k) {
            for (std::size_t i = 0; i < delay.size(); ++i) {
                filter[k + i] += conjugate(w[m * length + k]) * static_cast<wide>(delay[i]);
            }
        }
    }
    return filters;
}

template <class T>
const constraint_set<T>& beamformer<T>::constraints() const
{
    return d_state->learner.basis().constraints();
}

template <class T>
const beam_settings& beamformer<T>::settings() const
{
    return d_state->learner.settings();
}

template <class T>
const beam_settings& beamformer<T>::given_settings() const
{
    return d_state->learner.given_settings();
}

template <class T>
std::optional<beam_view> beamformer<T>::view() const
{
    const auto& analyser = d_state->learner.analyser();
    return analyser ? analyser->view() : std::nullopt;
}

template <class T>
std::vector<notice> beamformer<T>::notices() const
{
    using trouble = scene_analyser::trouble;
    const auto& analyser = d_state->learner.analyser();
    switch (analyser ? analyser->present_trouble() : trouble::none) {
    case trouble::source_in_beam:
        return {source_in_beam(given_settings(), analyser->has_geometry())};
    case trouble::interferer_near_beam:
        return {{"interferer near the beam",
                 "a source near the look direction is taken as an interferer, and nulling it costs "
                 "much SNR. If it is the wanted signal, steer nearer or raise pointing_tolerance; "
                 "otherwise move or widen the array"}};
    case trouble::no_nulls_left:
        return {{"no nulls left", "interferers take every null that the array has, so any further "
                                  "one stays in the beam. Add sensors, or narrow the band"}};
    default:
        return {};
    }
}

template <class T>
std::size_t beamformer<T>::latency() const
{
    return d_state->lookahead.length();
}

template <class T>
void beamformer<T>::set_settings(const beam_settings& settings)
{
    d_state->learner.set_settings(settings);
}

template <class T>
void beamformer<T>::set_gate(bool open)
{
    d_state->gate = open;
}

template <class T>
bool beamformer<T>::gate() const
{
    return d_state->gate;
}

template <class T>
double beamformer<T>::take_output_power()
{
    const auto count = std::max<std::uint64_t>(1, std::exchange(d_state->metered, 0));
    return std::exchange(d_state->energy, 0) / static_cast<double>(count);
}

template <class T>
void beamformer<T>::reset()
{
    d_state->learner.reset();
    d_state->lines.reset();
    d_state->record.clear();
    d_state->monitor.reset();
    d_state->lookahead.reset();
    d_state->learned_in_block = 0;
    take_output_power();
}

template <class T>
std::size_t beamformer<T>::num_inputs() const
{
    return d_state->sensors;
}

template <class T>
std::uint64_t beamformer<T>::bad_samples() const
{
    return d_state->lines.guard().bad_samples();
}

template <class T>
std::uint64_t beamformer<T>::restarts() const
{
    return d_state->learner.restarts();
}

template <class T>
std::vector<std::size_t> beamformer<T>::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t m = 0; m < num_inputs(); ++m) {
        if (d_state->monitor.dead()[m]) {
            dead.push_back(m);
        }
    }
    return dead;
}

template class beamformer<float>;
template class beamformer<std::complex<float>>;

} // namespace gr::ortho::kernel

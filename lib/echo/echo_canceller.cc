// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/echo_canceller.h>

#include "dsp/arguments.h"
#include "dsp/divergence.h"
#include "echo/alignment_thresholds.h"
#include "echo/echo_aligner.h"
#include "echo/hum_tracker.h"
#include "echo/mute_gate.h"
#include "echo/offset_tracker.h"
#include "echo/residual_suppressor.h"
#include "mdf/direct_fir.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{
namespace
{

constexpr double highest_audio_rate = 192000;
constexpr std::size_t fade_samples = 32;
// Of a block, and near the largest float. It is the runaway test of divergence.h for a whole block
// at once, and keeps an overflow out of the running sums.
constexpr double runaway_energy = 1e38;

echo_layout with_defaults(echo_layout layout, bool complex)
{
    validate_each(layout);
    const long most = most_partitions / layout.num_references;
    require_within("taps / block_size", layout.taps / layout.block_size, 0, most);
    const bool is_audio = layout.sample_rate <= highest_audio_rate;
    layout.max_delay =
        layout.max_delay.value_or(is_audio ? std::lround(2 * layout.sample_rate) : 8192);
    require(!(layout.delayless && layout.suppress), "suppress", "true",
            "false for a delayless canceller, because it works on blocks");
    layout.track_drift = layout.track_drift.value_or(!complex);
    return layout;
}

bool is_sound(double sample_rate, bool complex)
{
    return !complex && sample_rate <= highest_audio_rate;
}

// Speech shows its delay well enough below 2 kHz. A radio signal can lie anywhere in its band.
std::size_t search_decimation(double sample_rate, bool complex)
{
    return is_sound(sample_rate, complex) ? std::max(1L, std::lround(sample_rate / 4000)) : 1;
}

} // namespace

template <class T>
struct echo_canceller<T>::state {
    explicit state(const echo_layout& given)
        : layout(given), size(layout.block_size), time(layout.sample_rate, size),
          margin(*layout.max_delay > 0 ? alignment::margin(layout.taps, time) : 0),
          taps(layout.taps + margin / size * size), references(layout.num_references),
          buffers(references, {size, {taps, SIZE_MAX}}),
          gate(size), model{{references, taps, time}, erle_monitor(time)}, offset(time),
          aligner(references, taps, margin, time, *layout.max_delay,
                  search_decimation(layout.sample_rate, is_complex<T>)),
          microphones(layout.microphone_delay + size, size), x(references, samples<T>(size)),
          downmix(size), raw_microphone(size), estimate(size), error(size), echo(size),
          cleaned(size), tail(size),
          heads(layout.delayless ? references : 0, direct_fir<T>(layout.delayless ? size : 1)),
          erle_memory(time.memory(0.5))
    {
        if (is_sound(layout.sample_rate, is_complex<T>) &&
            layout.sample_rate >= hum_tracker::least_rate) {
            hum.emplace_back(layout.sample_rate, size, 50);
            hum.emplace_back(layout.sample_rate, size, 60);
        }
        if (layout.suppress) {
            suppressor.emplace(time, references, *layout.max_delay + layout.taps);
        }
    }

    /// Takes n samples of each input, which fit into the block.
    void admit(const T* const* in, std::size_t first, std::size_t n, bool adapts)
    {
        block_buffer<T>& buffer = buffers.front();
        const std::size_t at = buffer.filled();
        const T* microphone = in[references] + first;
        if (layout.microphone_delay > 0) {
            microphones.push(microphone, n);
            microphone = microphones.read(n, layout.microphone_delay);
        }
        const bool is_usual = buffer.admit(in[0] + first, microphone, n, adapts);
        gate.observe(microphone, at, n, is_usual);
        for (std::size_t r = 1; r < references; ++r) {
            // The microphone is clean by now, so that its bad samples are counted once.
            buffers[r].admit(in[r] + first, &buffer.d[at], n, adapts);
        }
        for (std::size_t r = 0; r < references; ++r) {
            std::copy_n(aligner.delayed(r, &buffers[r].x[at], n), n, &x[r][at]);
        }
        std::copy_n(&buffer.d[at], n, &raw_microphone[at]);
    }

    /// The share of the estimate to subtract at sample i of a block. It ramps when subtracting
    /// starts or stops, to avoid a click.
    float fade_at(std::size_t i) const
    {
        const float target = model.monitor.subtracts() ? 1 : 0;
        const float step = static_cast<float>(i + 1) /
                           static_cast<float>(std::min<std::size_t>(size, fade_samples));
        return step >= 1 ? target : fade + (target - fade) * step;
    }

    /// The one rule for what is subtracted, from samples [at, at + n) of the block. `echo` comes
    /// with the estimate, and is left with what was subtracted.
    void subtract(std::size_t at, std::size_t n)
    {
        if (fade == 0 && !model.monitor.subtracts()) {
            std::fill_n(&echo[at], n, T{});
        } else if (fade == 0 || !model.monitor.subtracts()) {
            for (std::size_t i = at; i < at + n; ++i) {
                echo[i] *= fade_at(i);
            }
        }
        gate.apply(echo.data(), at, n);
        std::transform(&raw_microphone[at], &raw_microphone[at] + n, &echo[at], &cleaned[at],
                       std::minus<>());
        if (at + n == size) {
            fade = model.monitor.subtracts() ? 1 : 0;
        }
    }

    void subtract_now(std::size_t at, std::size_t n)
    {
        std::copy_n(&tail[at], n, &echo[at]);
        for (std::size_t r = 0; r < references; ++r) {
            heads[r].filter(&x[r][at], at, n, &estimate[at]);
            std::transform(&echo[at], &echo[at] + n, &estimate[at], &echo[at], std::plus<>());
        }
        for (std::size_t i = at; i < at + n; ++i) {
            echo[i] = is_runaway(echo[i]) ? T{} : echo[i];
        }
        subtract(at, n);
    }

    const samples<T>& played() const { return references > 1 ? downmix : buffers.front().x; }

    /// Takes what is steady and no echo out of the block that is learned from, and finds its error.
    void find_error(double played_energy, double raw_energy, bool is_muted)
    {
        const block_buffer<T>& buffer = buffers.front();
        const bool has_offset = !is_muted && !offset.is_absent(raw_energy / size);
        if (has_offset) {
            offset.remove(buffer.d);
        }
        std::transform(buffer.d.data(), buffer.d.data() + size, estimate.data(), error.data(),
                       std::minus<>());
        if constexpr (!is_complex<T>) {
            for (hum_tracker& mains : hum) {
                if (is_muted || buffer.masked() > 0) {
                    mains.skip();
                } else {
                    mains.remove(played(), buffer.d, error);
                }
            }
        }
        if (has_offset && buffer.masked() == 0) {
            offset.observe(played(), played_energy, raw_energy, error);
        }
    }

    void push_references()
    {
        std::array<const T*, filter_pair::most_references> delayed{x.front().data()};
        for (std::size_t r = 1; r < references; ++r) {
            delayed[r] = x[r].data();
            buffers.front().mask_like(buffers[r]);
            const T* sum = r == 1 ? buffers.front().x.data() : downmix.data();
            std::transform(sum, sum + size, buffers[r].x.data(), downmix.data(), std::plus<>());
        }
        model.path.push(delayed.data());
    }

    void finish_block(bool adapts)
    {
        block_buffer<T>& buffer = buffers.front();
        push_references();
        model.path.filter(estimate.data());
        gate.apply(estimate.data(), 0, size);
        const auto [heard, estimated, played_energy, unused] =
            sums.energies(raw_microphone, estimate, played(), estimate);
        const bool has_run_away = !(estimated < runaway_energy);
        if (has_run_away) {
            ++restarts;
            model.path.restart();
            model.monitor.reset();
            model.path.filter(estimate.data());
            estimate.clear();
        }
        const double raw_energy = std::min<double>(heard, runaway_energy);
        const bool is_muted = raw_energy <= silent_power;
        find_error(played_energy, raw_energy, is_muted);
        const erle_monitor::energies energies{std::min(buffer.d.energy(), runaway_energy),
                                              has_run_away ? 0 : estimated,
                                              std::min(error.energy(), runaway_energy)};
        const bool learns = !is_muted && buffer.masked() < size;
        if (learns && buffer.masked() <= size / 4) {
            model.monitor.observe(energies, aligner.has_found_echo());
        }
        if (!layout.delayless) {
            std::copy_n(estimate.data(), size, echo.data());
            subtract(0, size);
        }
        if (!is_muted) {
            microphone_energy = erle_memory * microphone_energy + raw_energy;
            cleaned_energy =
                erle_memory * cleaned_energy + std::min(cleaned.energy(), runaway_energy);
        }
        if (suppressor) {
            for (std::size_t r = 0; r < references; ++r) {
                suppressor->hear(r, buffers[r].x.data());
            }
            suppressor->apply(cleaned.data(), echo.data(), raw_microphone.data(),
                              {model.path.uncertainty(), model.path.far_end_power(),
                               model.monitor.subtracts(), aligner.has_found_echo(), learns,
                               !adapts});
        }
        if (learns) {
            const timing_error timing = model.path.adapt(buffer, error, energies, model.monitor);
            aligner.update(model, buffers, energies, *layout.track_drift ? &timing : nullptr);
        } else {
            aligner.record(buffers);
        }
        if (layout.delayless) {
            for (std::size_t r = 0; r < references; ++r) {
                model.path.get_first_taps(r, estimate.data());
                heads[r].set_taps(estimate.data());
                heads[r].start_block(aligner.last_block(r));
            }
            model.path.predict(tail.data());
        }
        for (block_buffer<T>& each : buffers) {
            each.next_block();
        }
    }

    echo_layout layout;
    std::size_t size;
    time_base time;
    std::size_t margin; // before the strongest path
    std::size_t taps;   // with the margin's whole blocks, so that they cost none of the echo's tail
    std::size_t references;
    std::vector<block_buffer<T>> buffers; // the first has the microphone and the mask that count
    block_sums sums = block_sums::get();
    mute_gate<T> gate;
    echo_model<T> model;
    offset_tracker<T> offset;
    std::vector<hum_tracker> hum; // for sound, one for each mains frequency
    echo_aligner<T> aligner;
    delay_line<T> microphones;
    std::optional<residual_suppressor<T>> suppressor;
    std::vector<samples<T>> x; // the delayed references
    samples<T> downmix;        // their sum with no delay, if there are several
    samples<T> raw_microphone; // with its DC offset and hum
    samples<T> estimate;
    samples<T> error;
    samples<T> echo; // these two are the outputs: the last block's, unless it is delayless
    samples<T> cleaned;
    samples<T> tail;                  // what the taps beyond the first block add to the estimate
    std::vector<direct_fir<T>> heads; // the first block of taps, if it is delayless
    float fade = 0;                   // fade_at() the last block's end
    double erle_memory;
    double microphone_energy = 0;
    double cleaned_energy = 0;
    std::uint64_t restarts = 0;
};

template <class T>
echo_canceller<T>::echo_canceller(const echo_layout& layout)
    : d_state(std::make_unique<state>(with_defaults(layout, is_complex<T>)))
{
}

template <class T>
echo_canceller<T>::echo_canceller(const echo_canceller& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
echo_canceller<T>::~echo_canceller() = default;

template <class T>
void echo_canceller<T>::process(const T* const* in, T* cleaned, T* echo, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& s = *d_state;
    for (std::size_t first = 0; first < n;) {
        const std::size_t at = s.buffers.front().filled();
        const std::size_t count = std::min(n - first, s.size - at);
        s.admit(in, first, count, adapt());
        if (s.layout.delayless) {
            s.subtract_now(at, count);
        }
        std::copy_n(&s.cleaned[at], count, cleaned + first);
        if (echo != nullptr) {
            std::copy_n(&s.echo[at], count, echo + first);
        }
        if (at + count == s.size) {
            s.finish_block(adapt());
        }
        first += count;
    }
}

template <class T>
std::vector<std::vector<wide_t<T>>> echo_canceller<T>::taps()
{
    state& s = *d_state;
    const samples<T> own(s.model.path.partitions() * s.size);
    const std::vector<double> delay = delay_line<T>::response(s.aligner.delay());
    std::vector paths(s.references, std::vector<wide_t<T>>(delay.size() + s.taps - 1));
    for (std::size_t r = 0; r < s.references; ++r) {
        s.model.path.get_taps(r, own.data());
        for (std::size_t lag = 0; lag < delay.size(); ++lag) {
            for (std::size_t i = 0; delay[lag] != 0 && i < s.taps; ++i) {
                paths[r][lag + i] += delay[lag] * static_cast<wide_t<T>>(own[i]);
            }
        }
    }
    return paths;
}

template <class T>
double echo_canceller<T>::erle() const
{
    return 10 *
           std::log10((d_state->microphone_energy + 1e-60) / (d_state->cleaned_energy + 1e-60));
}

template <class T>
std::optional<double> echo_canceller<T>::delay() const
{
    state& s = *d_state;
    const auto lag =
        s.aligner.lead() > 0 ? -static_cast<double>(s.aligner.lead()) : s.aligner.lag(s.model);
    return lag ? std::optional(*lag - s.layout.microphone_delay) : std::nullopt;
}

template <class T>
double echo_canceller<T>::drift() const
{
    return 1e6 * d_state->aligner.drift();
}

template <class T>
bool echo_canceller<T>::double_talk() const
{
    return d_state->model.monitor.detects_double_talk();
}

template <class T>
void echo_canceller<T>::reset()
{
    state& s = *d_state;
    for (block_buffer<T>& buffer : s.buffers) {
        buffer.reset();
    }
    s.model.path.reset();
    s.model.monitor.reset();
    s.offset = offset_tracker<T>(s.time);
    s.gate.reset();
    for (hum_tracker& mains : s.hum) {
        mains.reset();
    }
    s.aligner.reset();
    s.microphones.clear();
    if (s.suppressor) {
        s.suppressor->reset();
    }
    s.echo.clear();
    s.cleaned.clear();
    s.tail.clear();
    for (direct_fir<T>& head : s.heads) {
        head.set_taps(s.tail.data());
    }
    s.fade = 0;
    s.microphone_energy = s.cleaned_energy = 0;
    s.restarts = 0;
}

template <class T>
std::size_t echo_canceller<T>::num_inputs() const
{
    return d_state->references + 1;
}

template <class T>
std::size_t echo_canceller<T>::latency() const
{
    const echo_layout& layout = d_state->layout;
    const long blocks = layout.delayless ? 0 : layout.suppress ? 2 : 1;
    return blocks * layout.block_size + layout.microphone_delay;
}

template <class T>
std::uint64_t echo_canceller<T>::bad_samples() const
{
    std::uint64_t count = 0;
    for (const block_buffer<T>& buffer : d_state->buffers) {
        count += buffer.bad_samples();
    }
    return count;
}

template <class T>
std::uint64_t echo_canceller<T>::restarts() const
{
    return d_state->restarts;
}

template <class T>
std::vector<notice> echo_canceller<T>::notices() const
{
    const state& s = *d_state;
    if (s.aligner.lead() == 0) {
        return {};
    }
    // With a margin, and rounded up to a figure that is easy to type.
    const std::size_t needed =
        simd::round_up(s.aligner.lead() + s.layout.microphone_delay + 64, 256);
    return {
        {"early echo",
         text("the echo comes before its reference, so it cannot be cancelled. If the inputs are "
              "not swapped, set microphone_delay to ",
              needed, " samples")}};
}

template class echo_canceller<float>;
template class echo_canceller<std::complex<float>>;

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_dfe.h>

#include "dsp/arguments.h"
#include "dsp/clean_sample.h"
#include "lattice/dfe_sequencer.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{
namespace
{

void validate_carrier(double offset)
{
    if (!(std::abs(offset) <= M_PI)) { // the name would be allocated even for a good value
        require_within("a training start's carrier offset", offset, -M_PI, M_PI);
    }
}

} // namespace

template <class S>
struct lattice_dfe<S>::parts {
    parts(feedback_loop::core_type& core, const dfe_layout& layout, const dfe_settings& settings)
        : sequencer(core, layout, settings)
    {
    }

    feedback_loop& loop() { return sequencer.loop(); }

    /// Stores n samples from `first` on, so far after the start of `symbol`. Counts the bad ones.
    std::uint64_t store(const S* const* in, std::size_t first, std::size_t n, std::size_t after)
    {
        const dfe_layout& layout = loop().layout();
        const std::int64_t time = symbol * layout.sps + static_cast<std::int64_t>(after);
        std::uint64_t bad = 0;
        for (long input = 0; input < layout.num_inputs; ++input) {
            for (std::size_t k = 0; k < n; ++k) {
                loop().history().at(time + k)[input] = read_sample(in[input][first + k], bad);
            }
        }
        return bad;
    }

    dfe_sequencer sequencer;
    std::int64_t symbol = 0; // the number of the symbol that the next sample belongs to
    std::size_t phase = 0;   // that sample's position within the symbol
    std::uint64_t bad_samples = 0;
    std::string start_source = "an entry of training_starts";
};

template <class S>
lattice_dfe<S>::lattice_dfe(const dfe_layout& layout, const dfe_settings& settings,
                            const lattice_settings& arithmetic)
    : lattice(feedback_loop::orders_of(layout), arithmetic),
      d_parts(std::make_unique<parts>(core(), layout, settings))
{
}

template <class S>
lattice_dfe<S>::lattice_dfe(const lattice_dfe& other)
    : lattice(other), d_parts(std::make_unique<parts>(*other.d_parts))
{
    d_parts->loop().attach(core());
}

template <class S>
lattice_dfe<S>::~lattice_dfe() = default;

template <class S>
std::size_t lattice_dfe<S>::process(const S* const* in, const outputs& out, std::size_t n)
{
    const simd::flush_denormals flushing;
    parts& p = *d_parts;
    const double size = p.loop().points().size();
    const double to_sc16 = sc16_symbol / size;
    const auto sps = static_cast<std::size_t>(p.loop().layout().sps);
    const bool adapting = adapt();
    std::array<feedback_loop::symbol, feedback_loop::longest_run> symbols;
    std::size_t made = 0;
    for (std::size_t k = 0; k < n;) {
        const std::size_t taken = std::min(sps - p.phase, n - k);
        if (const std::uint64_t bad = p.store(in, k, taken, p.phase); bad > 0) {
            p.bad_samples += bad;
            p.sequencer.mark_bad(p.symbol);
        }
        k += taken;
        p.phase += taken;
        if (p.phase < sps) {
            break;
        }
        p.phase = 0;
        std::size_t count = p.sequencer.calm_span(p.symbol, adapting);
        if (count == 0) {
            symbols[count++] = p.sequencer.next(p.symbol, adapting);
        } else {
            // What the run leaves is stored again, so a bad sample is counted in its own turn.
            const std::size_t more = (count - 1) * sps <= n - k ? count - 1 : (n - k) / sps;
            const bool is_clean = p.store(in, k, more * sps, sps) == 0;
            count = p.sequencer.run(p.symbol, is_clean ? more + 1 : 1, symbols.data());
            k += (count - 1) * sps;
        }
        p.symbol += static_cast<std::int64_t>(count);
        for (std::size_t i = 0; i < count; ++i, ++made) {
            const wide decision = symbols[i].decision;
            const wide soft = power_of(symbols[i].soft) < 1e40 ? symbols[i].soft : wide{};
            write_sample(out.soft, made, soft * size, to_sc16);
            write_sample(out.decision, made, decision * size, to_sc16);
            write_sample(out.error, made, (decision - soft) * size, to_sc16);
            if (out.state != nullptr) {
                out.state[made] = p.sequencer.state();
            }
        }
    }
    return made;
}

template <class S>
void lattice_dfe<S>::start_training(double strength, std::optional<double> carrier_offset)
{
    validate_carrier(carrier_offset.value_or(0));
    d_parts->sequencer.mark_start(d_parts->symbol, strength, carrier_offset);
}

template <class S>
void lattice_dfe<S>::set_start_carrier(double carrier_offset)
{
    validate_carrier(carrier_offset);
    d_parts->sequencer.mark_frequency(d_parts->symbol, carrier_offset);
}

template <class S>
void lattice_dfe<S>::rewind(std::size_t symbols)
{
    d_parts->phase = 0;
    d_parts->sequencer.rewind(d_parts->symbol, static_cast<std::int64_t>(symbols));
}

template <class S>
const dfe_layout& lattice_dfe<S>::layout() const
{
    return d_parts->loop().layout();
}

template <class S>
const dfe_settings& lattice_dfe<S>::equalizer_settings() const
{
    return d_parts->sequencer.settings();
}

template <class S>
void lattice_dfe<S>::set_equalizer_settings(const dfe_settings& settings)
{
    d_parts->sequencer.set_settings(settings);
}

template <class S>
dfe_state lattice_dfe<S>::state() const
{
    return d_parts->sequencer.state();
}

template <class S>
double lattice_dfe<S>::mse() const
{
    return d_parts->loop().mse();
}

template <class S>
double lattice_dfe<S>::carrier_offset() const
{
    return d_parts->loop().carrier().frequency();
}

template <class S>
bool lattice_dfe<S>::is_locked() const
{
    return state() != dfe_state::idle && d_parts->sequencer.lock().is_locked();
}

template <class S>
std::size_t lattice_dfe<S>::timing_delay() const
{
    return d_parts->sequencer.delay();
}

template <class S>
std::vector<std::vector<std::complex<double>>> lattice_dfe<S>::taps()
{
    const dfe_layout& shape = layout();
    const std::size_t kinds = shape.widely_linear ? 2 : 1;
    const std::size_t streams = shape.num_inputs * kinds;
    const double scale = d_parts->loop().gain() * d_parts->loop().points().size();
    const auto by_phase = d_parts->loop().taps();
    std::vector<std::vector<wide>> filters(streams);
    for (std::size_t stream = 0; stream < streams; ++stream) {
        auto& filter = filters[stream % kinds * shape.num_inputs + stream / kinds];
        for (long age = 0; age < shape.num_taps_forward; ++age) {
            filter.push_back(scale * by_phase[age % shape.sps * streams + stream][age / shape.sps]);
        }
    }
    return filters;
}

template <class S>
std::vector<std::complex<double>> lattice_dfe<S>::feedback_taps()
{
    return layout().num_taps_feedback > 0 ? d_parts->loop().taps().back() : std::vector<wide>{};
}

template <class S>
void lattice_dfe<S>::reset()
{
    parts& p = *d_parts;
    core().reset();
    p.loop().history().clear();
    p.loop().reset();
    p.sequencer.reset();
    p.symbol = 0;
    p.phase = 0;
    p.bad_samples = 0;
}

template <class S>
std::size_t lattice_dfe<S>::num_inputs() const
{
    return layout().num_inputs;
}

template <class S>
std::size_t lattice_dfe<S>::latency() const
{
    return d_parts->sequencer.latency();
}

template <class S>
std::uint64_t lattice_dfe<S>::bad_samples() const
{
    return d_parts->bad_samples;
}

template <class S>
std::vector<notice> lattice_dfe<S>::notices() const
{
    std::vector<notice> sentences = lattice::notices();
    if (d_parts->sequencer.has_waited_long()) {
        sentences.push_back({"no training start",
                             "still waiting for a training start, and passing input 0 through: " +
                                 d_parts->start_source + " must mark the first training sample"});
    }
    const bool is_trained = !equalizer_settings().training_sequence.empty();
    if (d_parts->sequencer.lock().has_failed()) {
        sentences.push_back(
            {"no lock",
             std::string("cannot lock: check that there is a signal, constellation and "
                         "sps, and that the carrier is within 0.5 rad a symbol; ") +
                 (is_trained ? "then training_sequence and where its start is marked"
                             : "on a hard channel give more taps or a training_sequence")});
    }
    if (is_trained && d_parts->sequencer.lock().has_guessed_phase()) {
        sentences.push_back(
            {"phase unknown",
             "locked again without training, so the symbols may be turned until "
             "the next training start; repeat the training or code differentially"});
    }
    return sentences;
}

template <class S>
void lattice_dfe<S>::name_start_source(const std::string& source)
{
    d_parts->start_source = source;
}

template class lattice_dfe<std::complex<float>>;
template class lattice_dfe<sc16>;

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/arguments.h"
#include "dsp/divergence.h"
#include "dsp/error_watch.h"
#include "mdf/block_buffer.h"
#include "mdf/delayless_convolver.h"
#include "mdf/mdf_structure.h"
#include "mdf/spectra.h"
#include "mdf/tone_guard.h"
#include "simd/flush_denormals.h"

#include <utility>

namespace gr::ortho
{

void mdf_settings::validate() const { validate_each(*this); }

namespace kernel
{
namespace
{

// Samples for which both inputs may fall silent together before that counts as a gap in the stream.
constexpr std::size_t longest_pause = 32;

const mdf_layout& checked(const mdf_layout& layout, bool complex)
{
    validate_each(layout);
    require(!complex || (layout.structure != "dct" && layout.structure != "dht"), "structure",
            layout.structure, "dft, dft_ola or subband for complex samples");
    require_within("taps / block_size", layout.taps / layout.block_size, 0, most_partitions);
    if (const auto direct = layout.direct_taps) {
        require(layout.block_size % *direct == 0, "direct_taps", *direct,
                "a divisor of block_size, ", layout.block_size);
        require_within("taps / direct_taps", layout.taps / *direct, 0, most_partitions);
    }
    return layout;
}

} // namespace

template <class T>
struct mdf_filter<T>::state {
    explicit state(const mdf_layout& layout)
        : length(layout.taps), is_subband(layout.structure == "subband"),
          is_guarded(layout.guarded),
          structure(is_subband ? make_subband_mdf<T>(layout) : make_embedded_mdf<T>(layout)),
          buffer(layout.block_size, {length, is_guarded ? longest_pause : SIZE_MAX}),
          taps(simd::round_up(length, layout.block_size)), estimate(layout.block_size),
          error(layout.block_size), masked_error(layout.block_size), posterior(layout.block_size),
          posterior_error(layout.block_size), watch(length, layout.block_size)
    {
        if (layout.delayless || is_subband) {
            convolver.emplace(taps.size(), layout.direct_taps.value_or(layout.block_size));
        }
    }

    void load_taps()
    {
        structure->set_taps(taps.data());
        if (convolver) {
            convolver->set_taps(taps.data());
        }
        is_convolution = true;
    }

    // Zeroes the estimates that have run away, and says whether there were any.
    bool has_diverged(std::size_t from, std::size_t n)
    {
        if (std::none_of(&estimate[from], &estimate[from + n], is_runaway<T>)) {
            return false;
        }
        std::replace_if(&estimate[from], &estimate[from + n], is_runaway<T>, T{});
        return true;
    }

    // Shows the tone guard what the update did to its own block.
    void check_update()
    {
        const bool has_posterior = buffer.masked() == 0 && settings.constrain_interval > 0 &&
                                   structure->filter_again(posterior.data());
        if (has_posterior) {
            posterior_error.set_difference(buffer.d, posterior);
        }
        guard.observe(buffer.d.energy(), error.energy(),
                      has_posterior ? posterior_error.energy() : 0);
    }

    void finish_block(bool adapt)
    {
        // Unconstrained weights are not a convolution, and a frozen filter should be one.
        if (!adapt && !is_convolution) {
            structure->get_taps(taps.data());
            load_taps();
        }
        structure->push(buffer.x.data());
        if (!convolver) {
            structure->filter(estimate.data());
            diverged = has_diverged(0, estimate.size());
        }
        error.set_difference(buffer.d, estimate);
        const bool learns = buffer.masked() < error.size();
        if (is_guarded && buffer.masked() == 0) {
            watch.observe({buffer.x.energy(), buffer.d.energy(), error.energy()});
        }
        if (diverged || (learns && watch.has_excess_error())) {
            restarts += std::exchange(diverged, false) || watch.has_converged() ? 1 : 0;
            watch.reset_error();
            taps.clear();
            load_taps();
            return;
        }
        std::copy_n(error.data(), error.size(), masked_error.data());
        buffer.mask(masked_error.data());
        const double step = learns ? *settings.step : 0;
        const regularization limits{guard.relative_floor(),
                                    static_cast<float>(watch.noise_level() / 2)};
        if (structure->adapt(masked_error.data(), step, limits, settings.constrain_interval)) {
            if (is_guarded) {
                check_update();
            }
            is_convolution = false;
            if (convolver) {
                structure->get_taps(taps.data());
                convolver->set_taps(taps.data());
            }
        }
    }

    std::size_t length;
    bool is_subband;
    bool is_guarded; // if not, `guard` and `watch` observe nothing, and so never act
    mdf_settings settings;
    polymorphic<mdf_structure<T>> structure;
    std::optional<delayless_convolver<T>> convolver;
    block_buffer<T> buffer;
    samples<T> taps;
    samples<T> estimate; // of the last block, unless it is delayless
    samples<T> error;
    samples<T> masked_error;
    samples<T> posterior; // the estimate after the update
    samples<T> posterior_error;
    tone_guard guard;
    error_watch watch;
    bool is_convolution = true;
    bool diverged = false;
    std::uint64_t restarts = 0;
};

template <class T>
mdf_filter<T>::mdf_filter(const mdf_layout& layout, const mdf_settings& settings)
    : d_state(std::make_unique<state>(checked(layout, is_complex<T>)))
{
    set_settings(settings);
}

template <class T>
mdf_filter<T>::mdf_filter(const mdf_filter& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
mdf_filter<T>::~mdf_filter() = default;

template <class T>
void mdf_filter<T>::process(const T* const* in, T* error, T* estimate, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& s = *d_state;
    for (std::size_t first = 0; first < n;) {
        const std::size_t at = s.buffer.filled();
        const std::size_t count = std::min(n - first, s.buffer.room());
        s.buffer.admit(in[0] + first, in[1] + first, count, adapt());
        if (s.convolver) {
            s.convolver->filter(&s.buffer.x[at], &s.estimate[at], count);
            s.diverged = s.has_diverged(at, count) || s.diverged;
            for (std::size_t i = at; i < at + count; ++i) {
                s.error[i] = s.buffer.d[i] - s.estimate[i];
            }
        }
        std::copy_n(&s.error[at], count, error + first);
        if (estimate != nullptr) {
            std::copy_n(&s.estimate[at], count, estimate + first);
        }
        if (s.buffer.room() == 0) {
            s.finish_block(adapt());
            s.buffer.next_block();
        }
        first += count;
    }
}

template <class T>
std::vector<std::vector<wide_t<T>>> mdf_filter<T>::taps()
{
    state& s = *d_state;
    s.structure->get_taps(s.taps.data());
    return {{s.taps.data(), s.taps.data() + s.length}};
}

template <class T>
void mdf_filter<T>::set_taps(const std::vector<wide_t<T>>& taps)
{
    state& s = *d_state;
    require_taps(taps, s.length);
    std::transform(taps.begin(), taps.end(), s.taps.data(), [](auto tap) { return T(tap); });
    s.load_taps();
}

template <class T>
const mdf_settings& mdf_filter<T>::settings() const
{
    return d_state->settings;
}

template <class T>
void mdf_filter<T>::set_settings(const mdf_settings& settings)
{
    settings.validate();
    d_state->settings = settings;
    // The subband error comes three blocks late.
    d_state->settings.step = settings.step.value_or(d_state->is_subband ? 0.3 : 0.8);
}

template <class T>
void mdf_filter<T>::reset()
{
    state& s = *d_state;
    s.structure->reset();
    if (s.convolver) {
        s.convolver->clear_history();
    }
    s.buffer.reset();
    s.taps.clear();
    s.load_taps();
    s.estimate.clear();
    s.error.clear();
    s.guard = {};
    s.watch = {s.length, s.error.size()};
    s.diverged = false;
    s.restarts = 0;
}

template <class T>
std::size_t mdf_filter<T>::latency() const
{
    return d_state->convolver ? 0 : d_state->error.size();
}

template <class T>
std::uint64_t mdf_filter<T>::bad_samples() const
{
    return d_state->buffer.bad_samples();
}

template <class T>
std::uint64_t mdf_filter<T>::restarts() const
{
    return d_state->restarts;
}

template class mdf_filter<float>;
template class mdf_filter<std::complex<float>>;

} // namespace kernel
} // namespace gr::ortho

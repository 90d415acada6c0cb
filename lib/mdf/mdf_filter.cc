// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/error_watch.h"
#include "mdf/block_inlet.h"
#include "mdf/caution.h"
#include "mdf/delayless_convolver.h"
#include "mdf/mdf_structure.h"
#include "mdf/sizes.h"
#include "simd/flush_denormals.h"

#include <utility>

namespace gr::ortho
{

void mdf_settings::validate() const
{
    if (step) {
        require(*step > 0 && *step < 2, "step", *step, "above 0 and below 2");
    }
    require_within("constrain_interval", constrain_interval, 0, 1e9);
}

namespace kernel
{
namespace
{

const mdf_layout& checked(const mdf_layout& layout, bool complex)
{
    require_one_of("structure", layout.structure, {"dft", "dft_ola", "dct", "dht", "subband"});
    require(!complex || (layout.structure != "dct" && layout.structure != "dht"), "structure",
            layout.structure, "dft, dft_ola or subband for complex samples");
    require_partitioning(layout.taps, layout.block_size, 1);
    if (const auto direct = layout.direct_taps) {
        require(*direct > 0 && layout.block_size % *direct == 0, "direct_taps", *direct,
                "a divisor of block_size, ", layout.block_size);
        require_within("taps / direct_taps", layout.taps / *direct, 0, 1 << 14);
    }
    return layout;
}

} // namespace

template <class T>
struct mdf_filter<T>::state {
    explicit state(const mdf_layout& layout)
        : length(layout.taps), is_subband(layout.structure == "subband"),
          structure(is_subband ? make_subband_mdf<T>(length, layout.block_size)
                               : make_embedded_mdf<T>(length, layout.block_size, layout.structure)),
          inlet(layout.block_size, {length, 32}), taps(simd::round_up(length, layout.block_size)),
          estimate(layout.block_size), error(layout.block_size), lesson(layout.block_size),
          hindsight(layout.block_size), watch(length, layout.block_size)
    {
        if (layout.delayless || is_subband) {
            convolver.emplace(taps.size(), layout.direct_taps.value_or(layout.block_size));
        }
    }

    void take_taps()
    {
        structure->set_taps(taps.data());
        if (convolver) {
            convolver->set_taps(taps.data());
        }
        is_exact = true;
    }

    // No stable filter predicts something so much stronger than all that it has seen.
    bool has_diverged(std::size_t from, std::size_t n)
    {
        const auto is_wild = [&](T value) { return !(power_of(value) < 1e36F); };
        if (std::none_of(&estimate[from], &estimate[from + n], is_wild)) {
            return false;
        }
        std::replace_if(&estimate[from], &estimate[from + n], is_wild, T{});
        return true;
    }

    void review_update()
    {
        const bool can_tell = inlet.refused() == 0 && settings.constrain_interval > 0 &&
                              structure->filter_again(hindsight.data());
        if (can_tell) {
            lesson.set_difference(inlet.d, hindsight);
        }
        care.observe(inlet.d.energy(), error.energy(), can_tell ? lesson.energy() : 0);
    }

    void finish_block(bool adapt)
    {
        // Unconstrained weights are not a convolution, and a frozen filter should be one.
        if (!adapt && !is_exact) {
            structure->get_taps(taps.data());
            take_taps();
        }
        structure->push(inlet.x.data());
        if (!convolver) {
            structure->filter(estimate.data());
            diverged = has_diverged(0, estimate.size());
        }
        error.set_difference(inlet.d, estimate);
        const bool learns = inlet.refused() < error.size();
        if (inlet.refused() == 0) {
            watch.observe({inlet.x.energy(), inlet.d.energy(), error.energy()});
        }
        if (diverged || (learns && watch.has_excess_error())) {
            restarts += std::exchange(diverged, false) || watch.has_converged() ? 1 : 0;
            watch.reset_error();
            taps.clear();
            take_taps();
            return;
        }
        std::copy_n(error.data(), error.size(), lesson.data());
        inlet.mask(lesson.data());
        const double step = learns ? *settings.step : 0;
        const step_limits limits{care.share(), static_cast<float>(watch.noise_level() / 2)};
        if (structure->adapt(lesson.data(), step, limits, settings.constrain_interval)) {
            review_update();
            is_exact = false;
            if (convolver) {
                structure->get_taps(taps.data());
                convolver->set_taps(taps.data());
            }
        }
    }

    std::size_t length;
    bool is_subband;
    mdf_settings settings;
    polymorphic<mdf_structure<T>> structure;
    std::optional<delayless_convolver<T>> convolver;
    block_inlet<T> inlet;
    samples<T> taps;
    samples<T> estimate; // of the last block, unless it is delayless
    samples<T> error;
    samples<T> lesson;
    samples<T> hindsight; // the estimate after the update
    caution care;
    error_watch watch;
    bool is_exact = true;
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
        const std::size_t at = s.inlet.filled();
        const std::size_t count = std::min(n - first, s.inlet.room());
        s.inlet.admit(in[0] + first, in[1] + first, count, adapt());
        if (s.convolver) {
            s.convolver->filter(&s.inlet.x[at], &s.estimate[at], count);
            s.diverged = s.has_diverged(at, count) || s.diverged;
            for (std::size_t i = at; i < at + count; ++i) {
                s.error[i] = s.inlet.d[i] - s.estimate[i];
            }
        }
        std::copy_n(&s.error[at], count, error + first);
        if (estimate != nullptr) {
            std::copy_n(&s.estimate[at], count, estimate + first);
        }
        if (s.inlet.room() == 0) {
            s.finish_block(adapt());
            s.inlet.next_block();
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
    s.take_taps();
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
    s.inlet.reset();
    s.taps.clear();
    s.take_taps();
    s.estimate.clear();
    s.error.clear();
    s.care = {};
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
    return d_state->inlet.bad_samples();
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

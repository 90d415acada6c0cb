// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/stream.h"
#include "dsp/arguments.h"

namespace gr::ortho::kernel
{
namespace
{

/// So many samples may show no interference before that is said.
constexpr std::size_t patience = 1 << 18;

template <class T>
cancel::shape shape_of(const canceller_layout& layout)
{
    validate_each(layout);
    require(layout.nonlinear_order % 2 == 1, "nonlinear_order", layout.nonlinear_order,
            "1, 3, 5 or 7");
    const cancel::shape sizes{layout.num_references * cancel::num_terms<T>(layout.nonlinear_order),
                              static_cast<std::size_t>(layout.taps)};
    // A matrix has lines x unknowns entries in the frequency domain, and there are about ten.
    const std::size_t most =
        std::min(32768 / sizes.lines, (1U << 19U) / (sizes.lines * sizes.lines));
    require(sizes.taps <= most, "taps", sizes.taps, "at most ", most,
            " when num_references and nonlinear_order make ", sizes.lines, " terms");
    return sizes;
}

} // namespace

template <class T>
struct interference_canceller<T>::state : cancel::stream<T> {
    using cancel::stream<T>::stream;
};

template <class T>
interference_canceller<T>::interference_canceller(const canceller_layout& layout,
                                                  const canceller_settings& settings)
    : d_state(std::make_unique<state>(layout, shape_of<T>(layout)))
{
    set_settings(settings);
}

template <class T>
interference_canceller<T>::interference_canceller(const interference_canceller& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
interference_canceller<T>::~interference_canceller() = default;

template <class T>
void interference_canceller<T>::process(const T* const* in, T* cleaned, T* estimate, std::size_t n)
{
    d_state->process(in, cleaned, estimate, n, adapt());
}

template <class T>
std::vector<std::vector<wide_t<T>>> interference_canceller<T>::taps() const
{
    const cancel::shape& sizes = d_state->sizes;
    std::vector<std::vector<wide_t<T>>> filters(sizes.lines);
    for (std::size_t i = 0; i < sizes.unknowns(); ++i) {
        filters[i / sizes.taps].push_back(d_state->bank.taps()[i]);
    }
    return filters;
}

template <class T>
std::size_t interference_canceller<T>::delay() const
{
    return d_state->now.delay;
}

template <class T>
wide_t<T> interference_canceller<T>::dc_offset() const
{
    return d_state->now.offset;
}

template <class T>
double interference_canceller<T>::cancellation() const
{
    return 10 * std::log10(d_state->now.meter.ratio());
}

template <class T>
double interference_canceller<T>::memory_in_use() const
{
    return d_state->bank.memory_in_use();
}

template <class T>
const canceller_layout& interference_canceller<T>::layout() const
{
    return d_state->layout;
}

template <class T>
const canceller_settings& interference_canceller<T>::settings() const
{
    return d_state->settings;
}

template <class T>
canceller_settings interference_canceller<T>::settings_in_use() const
{
    return {settings().memory.value_or(memory_in_use())};
}

template <class T>
void interference_canceller<T>::validate(const canceller_settings& settings) const
{
    validate_each(settings);
    if (const std::size_t least = d_state->sizes.shortest_block(); settings.memory) {
        require(*settings.memory >= static_cast<double>(least), "memory", *settings.memory,
                "at least ", least, " samples for so many taps");
    }
}

template <class T>
void interference_canceller<T>::set_settings(const canceller_settings& settings)
{
    validate(settings);
    d_state->settings = settings;
    d_state->bank.set_memory(settings.memory);
}

template <class T>
void interference_canceller<T>::reset()
{
    d_state->reset();
}

template <class T>
std::size_t interference_canceller<T>::num_inputs() const
{
    return layout().num_references + 1;
}

template <class T>
std::uint64_t interference_canceller<T>::bad_samples() const
{
    return d_state->now.bad_samples;
}

template <class T>
std::uint64_t interference_canceller<T>::restarts() const
{
    return d_state->now.restarts;
}

template <class T>
std::vector<notice> interference_canceller<T>::notices() const
{
    const auto& now = d_state->now;
    if (now.lead > 0) {
        return {{"early interference",
                 text("the interference comes before its reference, at a lag of -", now.lead,
                      ", so it cannot be cancelled. If the inputs are "
                      "not swapped, delay the received signal by ",
                      now.lead + d_state->sizes.taps / 4 + 1, " samples")}};
    }
    if (now.taps_needed > 0) {
        return {{"long path",
                 text("the path is at least ", now.taps_needed, " samples long and taps is ",
                      layout().taps, ", so much of the interference stays. Raise taps")}};
    }
    if (now.age > patience + 16 * d_state->sizes.shortest_block() &&
        !d_state->bank.beats_chance()) {
        return {{"nothing to cancel",
                 text("the references explain nothing of the received signal. If it does hold "
                      "their interference, check that the inputs share a clock and a tuning, and ",
                      layout().delay ? "that delay is right" : "raise max_delay")}};
    }
    return {};
}

template class interference_canceller<float>;
template class interference_canceller<std::complex<float>>;

} // namespace gr::ortho::kernel

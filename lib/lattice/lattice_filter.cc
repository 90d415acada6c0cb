// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_filter.h>

#include "dsp/arguments.h"
#include "dsp/clean_sample.h"
#include "dsp/learning_gate.h"
#include "lattice/guarded_lattice.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{

template <class S>
lattice_filter<S>::lattice_filter(const std::vector<long>& orders, const lattice_settings& settings)
    : lattice<value_t<S>>(orders, settings), d_x(orders.size()),
      d_gate(std::make_unique<learning_gate>(this->num_blocks(), 3))
{
}

template <class S>
lattice_filter<S>::lattice_filter(const lattice_filter& other)
    : lattice<value_t<S>>(other), d_x(other.d_x),
      d_gate(std::make_unique<learning_gate>(*other.d_gate)), d_bad_samples(other.d_bad_samples)
{
}

template <class S>
lattice_filter<S>::~lattice_filter() = default;

template <class S>
void lattice_filter<S>::process(const S* const* in, const outputs& out, std::size_t n)
{
    using mode = typename guarded_lattice<value_t<S>>::mode;
    const simd::flush_denormals flushing;
    auto& core = this->core();
    for (std::size_t k = 0; k < n; ++k) {
        const std::uint64_t bad_before = d_bad_samples;
        double power = 0;
        for (std::size_t c = 0; c < d_x.size(); ++c) {
            d_x[c] = read_sample(in[c][k], d_bad_samples);
            power += power_of(d_x[c]);
        }
        const std::uint64_t bad_between = d_bad_samples;
        const wide desired = read_sample(in[d_x.size()][k], d_bad_samples);
        const bool held =
            !d_gate->admits({bad_between != bad_before, d_bad_samples != bad_between,
                             power <= silent_power, power_of(desired) <= silent_power});
        const mode asked = !this->adapt() ? mode::freeze : held ? mode::hold : mode::learn;
        write_sample(out.estimate, k, core.predict(d_x.data(), asked));
        const wide error = core.update(desired);
        write_sample(out.error, k, error);
        if (out.posterior_error != nullptr || out.conversion != nullptr) {
            write_sample(out.posterior_error, k, error * core.conversion());
            write_sample(out.conversion, k, core.conversion());
        }
    }
}

template <class S>
void lattice_filter<S>::process_words(const std::int32_t* const* in, std::int32_t* error,
                                      std::int32_t* estimate, std::size_t n)
{
    const lattice_settings& settings = this->settings();
    require(settings.is_fixed_point(), "arithmetic", settings.arithmetic, "cordic or newton here");
    const double one =
        std::ldexp(1, settings.format.word_length - settings.format.integer_bits.front());
    const auto read = [&](std::size_t input, std::size_t k) {
        return from_parts<wide>(in[input][2 * k], in[input][2 * k + 1]) / one;
    };
    const auto write = [&](std::int32_t* port, std::size_t k, wide value) {
        port[2 * k] = static_cast<std::int32_t>(std::real(value) * one);
        port[2 * k + 1] = static_cast<std::int32_t>(std::imag(value) * one);
    };
    auto& engine = this->core().engine();
    for (std::size_t k = 0; k < n; ++k) {
        for (std::size_t lane = 0; lane < d_x.size(); ++lane) {
            d_x[lane] = read(this->core().shape().inputs[lane], k);
        }
        write(estimate, k, engine.predict(d_x.data(), 0));
        write(error, k, engine.update(read(d_x.size(), k)));
    }
}

template <class S>
std::vector<std::vector<typename lattice_filter<S>::wide>> lattice_filter<S>::taps()
{
    return this->core().taps();
}

template <class S>
void lattice_filter<S>::reset()
{
    this->core().reset();
    d_gate->reset();
    d_bad_samples = 0;
}

template class lattice_filter<float>;
template class lattice_filter<std::complex<float>>;
template class lattice_filter<sc16>;

} // namespace gr::ortho::kernel

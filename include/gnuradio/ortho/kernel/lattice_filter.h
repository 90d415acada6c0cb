// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice.h>

namespace gr::ortho
{
class learning_gate;
} // namespace gr::ortho

namespace gr::ortho::kernel
{

/// Exact least squares of a desired signal on L inputs, each with its own number of taps.
/// S is float, std::complex<float> or sc16.
template <class S>
class ORTHO_API lattice_filter final : public lattice<value_t<S>>
{
public:
    using sample = S;
    using wide = wide_t<value_t<S>>;

    /// Any of them may be null.
    struct outputs {
        S* error; ///< a priori
        S* estimate;
        S* posterior_error;
        float* conversion; ///< the a posteriori error over the a priori one
    };

    explicit lattice_filter(const std::vector<long>& orders, const lattice_settings& settings = {});
    lattice_filter(const lattice_filter& other);
    ~lattice_filter() override;

    /// `in` has the L inputs and then the desired signal.
    void process(const S* const* in, const outputs& out, std::size_t n);

    /// The bare fixed-point recursion, with no scale and no guards, on words in the first block's
    /// format. Each is a pair, real part first; real filters ignore the second.
    void process_words(const std::int32_t* const* in, std::int32_t* error, std::int32_t* estimate,
                       std::size_t n);

    /// The FIR taps of each input, as of the last sample.
    std::vector<std::vector<wide>> taps();

    void reset() override;
    std::size_t num_inputs() const override { return d_x.size() + 1; }
    std::uint64_t bad_samples() const override { return d_bad_samples; }

private:
    std::vector<wide> d_x;
    std::unique_ptr<learning_gate> d_gate;
    std::uint64_t d_bad_samples = 0;
};

} // namespace gr::ortho::kernel

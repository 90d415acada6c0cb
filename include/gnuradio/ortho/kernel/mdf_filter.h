// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/sample.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct mdf_layout {
    long taps = 0;
    long block_size = 0;
    std::string structure = "dft";   ///< dft, dft_ola, subband, or for real samples dct or dht
    bool delayless = false;          ///< subband always is
    std::optional<long> direct_taps; ///< of the delayless form: a divisor of block_size
    bool guarded = true;             ///< false runs the paper's algorithm exactly
};

struct ORTHO_API mdf_settings {
    std::optional<double> step;  ///< the paper's, times the number of partitions
    long constrain_interval = 1; ///< blocks; 0 for the unconstrained filter

    void validate() const;
};

namespace kernel
{

/// The multidelay block adaptive filter. T is float or std::complex<float>.
template <class T>
class ORTHO_API mdf_filter final : public adaptive
{
public:
    using sample = T;

    explicit mdf_filter(const mdf_layout& layout, const mdf_settings& settings = {});
    mdf_filter(const mdf_filter& other);
    ~mdf_filter() override;

    /// `in` has the input and the desired signal. `estimate` may be null.
    void process(const T* const* in, T* error, T* estimate, std::size_t n);

    /// A list of one filter.
    std::vector<std::vector<wide_t<T>>> taps();
    void set_taps(const std::vector<wide_t<T>>& taps);

    /// With the default step filled in.
    const mdf_settings& settings() const;
    void set_settings(const mdf_settings& settings);

    void reset() override;
    std::size_t num_inputs() const override { return 2; }
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

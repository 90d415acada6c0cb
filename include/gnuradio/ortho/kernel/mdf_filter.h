// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/sample.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API mdf_layout {
    long taps = 0;
    long block_size = 0;
    std::string structure = "dft";
    bool delayless = false;
    std::optional<long> direct_taps;
    bool guarded = true;

    setting_list describe()
    {
        return {
            setting("taps", &taps, "The length of the filter.").in("samples").within(1, 1 << 20),
            setting("block_size", &block_size,
                    "The filter adapts in blocks this long, which is also its latency.")
                .in("samples")
                .within(1, 1 << 16),
            setting("structure", &structure,
                    "The transform that it adapts in; dct and dht are for real samples.")
                .one_of({"dft", "dft_ola", "dct", "dht", "subband"}),
            setting("delayless", &delayless,
                    "Filter with no latency, as the subband structure always does."),
            setting("direct_taps", &direct_taps,
                    "How many taps a delayless filter convolves directly, a divisor of block_size; "
                    "None chooses.")
                .within(1, 1 << 16),
            setting("guarded", &guarded,
                    "Guard against tones, pauses and any input level; without that it is exactly "
                    "the paper's algorithm."),
        };
    }
};

struct ORTHO_API mdf_settings {
    std::optional<double> step;
    long constrain_interval = 1;

    setting_list describe()
    {
        return {
            setting("step", &step,
                    "The normalized step (the paper's, times the number of partitions); None suits "
                    "the structure.")
                .between(0, 2)
                .live(),
            setting("constrain_interval", &constrain_interval,
                    "The time between the gradient constraints of a partition; 0 is never, which "
                    "is faster.")
                .in("blocks")
                .within(0, 1e9)
                .live(),
        };
    }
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

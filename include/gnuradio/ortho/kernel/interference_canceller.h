// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/sample.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API canceller_layout {
    long taps = 32;
    long num_references = 1;
    long nonlinear_order = 1;
    std::optional<long> delay;
    long max_delay = 4096;

    setting_list describe()
    {
        return {
            setting("taps", &taps, "The length of the path from a reference, after its delay.")
                .within(1, 4096),
            setting("num_references", &num_references, "How many references there are.")
                .within(1, 8),
            setting("nonlinear_order", &nonlinear_order,
                    "1 for a linear path; 3, 5 or 7 also model a transmitter's I/Q image and "
                    "amplifier.")
                .within(1, 7),
            setting("delay", &delay, "The delay of the first tap; None finds it.")
                .in("samples")
                .within(0, 1 << 18),
            setting("max_delay", &max_delay, "How far the search for the delay goes.")
                .in("samples")
                .within(0, 1 << 18),
        };
    }
};

struct ORTHO_API canceller_settings {
    std::optional<double> memory;

    setting_list describe()
    {
        return {
            setting("memory", &memory,
                    "The time in which what was learned fades to 1/e; None follows the path.")
                .in("samples")
                .within(32, 1e12)
                .live(),
        };
    }
};

namespace kernel
{

/// Takes from a received signal what its references explain, and its DC offset, by least squares
/// in blocks. T is float or std::complex<float>.
template <class T>
class ORTHO_API interference_canceller final : public adaptive
{
public:
    using sample = T;

    explicit interference_canceller(const canceller_layout& layout,
                                    const canceller_settings& settings = {});
    interference_canceller(const interference_canceller& other);
    ~interference_canceller() override;

    /// `in` has each reference, then the received signal. `estimate` may be null.
    void process(const T* const* in, T* cleaned, T* estimate, std::size_t n);

    /// A filter for each term of each reference. They begin at delay().
    std::vector<std::vector<wide_t<T>>> taps() const;
    /// Of the first tap, in samples.
    std::size_t delay() const;
    wide_t<T> dc_offset() const;
    /// Received power over cleaned power in dB, the wanted signal included and the offset not.
    double cancellation() const;
    /// How many samples the present taps rest on.
    double memory_in_use() const;

    const canceller_layout& layout() const;
    const canceller_settings& settings() const;
    canceller_settings settings_in_use() const;
    /// Throws what set_settings() would.
    void validate(const canceller_settings& settings) const;
    void set_settings(const canceller_settings& settings);

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;
    std::vector<notice> notices() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/sample.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API echo_layout {
    long taps = 0;
    long block_size = 0;
    double sample_rate = 0;
    std::optional<long> max_delay;
    long microphone_delay = 0;
    bool delayless = false;
    bool suppress = false;
    std::optional<bool> track_drift;
    long num_references = 1;

    setting_list describe()
    {
        return {
            setting("taps", &taps, "The length of the echo, after its bulk delay.")
                .in("samples")
                .within(1, 1 << 20),
            setting("block_size", &block_size,
                    "The filter works on blocks this long, which is also its latency.")
                .in("samples")
                .within(8, 1 << 16),
            setting("sample_rate", &sample_rate, "The sample rate of both inputs.")
                .in("Hz")
                .within(1, 1e12),
            setting("max_delay", &max_delay,
                    "The longest bulk delay that is searched for, and 0 for no search; None is 2 s "
                    "up to 192 kHz, and 8192 samples above.")
                .in("samples")
                .within(0, 1 << 22),
            setting("microphone_delay", &microphone_delay,
                    "Delays the microphone, for an echo that comes before its reference.")
                .in("samples")
                .within(0, 1 << 22),
            setting("delayless", &delayless, "Filter with no latency, at some cost in speed."),
            setting("suppress", &suppress,
                    "Also turn down the echo that the filter leaves, which takes one more block of "
                    "latency."),
            setting("track_drift", &track_drift,
                    "Follow a difference between the two clocks; None does so for real samples "
                    "only, as radios share one clock."),
            setting("num_references", &num_references,
                    "The number of loudspeakers or transmitters, each with its own path.")
                .within(1, 8),
        };
    }
};

namespace kernel
{

/// Takes the echo of references out of a microphone or receiver signal, with nothing to tune.
/// T is float or std::complex<float>.
template <class T>
class ORTHO_API echo_canceller final : public adaptive
{
public:
    using sample = T;

    explicit echo_canceller(const echo_layout& layout);
    echo_canceller(const echo_canceller& other);
    ~echo_canceller() override;

    /// `in` has the references and then the microphone. `echo` may be null.
    void process(const T* const* in, T* cleaned, T* echo, std::size_t n);

    /// The echo path from each reference, with the bulk delay as zeros.
    std::vector<std::vector<wide_t<T>>> taps();

    /// Microphone power over cleaned power in dB, over about the last half second.
    double erle() const;
    /// Samples from the reference to its strongest echo; negative if that comes first.
    std::optional<double> delay() const;
    /// Parts per million by which that delay grows.
    double drift() const;
    bool double_talk() const;

    void reset() override;
    std::size_t num_inputs() const override;
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;
    std::vector<notice> notices() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

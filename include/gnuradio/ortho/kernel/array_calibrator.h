// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <complex>
#include <memory>
#include <optional>

namespace gr::ortho
{

/// The most taps that a receiver's response has.
inline constexpr std::size_t response_taps = 33;

/// How each receiver differs from the first: it delivers gain (response * x)(n - delay).
struct calibration {
    std::vector<double> delays; ///< samples
    std::vector<std::complex<double>> gains;
    std::vector<double> quality;     ///< coherence with the first when measured, from 0 to 1
    std::optional<double> frequency; ///< Hz at which it was measured
    /// FIR filters of odd length, whose middle tap is at no delay. None at all is flat.
    std::vector<std::vector<std::complex<double>>> responses = {};
};

struct ORTHO_API calibrator_layout {
    long num_inputs = 0;
    long max_delay = 2048;
    std::optional<long> length;
    long max_gap = 65536;
    std::vector<std::complex<double>> signature;
    bool calibrate_at_start = true;
    std::optional<double> frequency;
    bool watch = true;

    setting_list describe()
    {
        return {
            setting("num_inputs", &num_inputs, "The number of receivers.").within(2, 64),
            setting("max_delay", &max_delay,
                    "The largest delay between receivers that is searched for, to either side.")
                .in("samples")
                .within(0, 1 << 17),
            setting("length", &length,
                    "How long a measurement takes, at least 4 x max_delay; None is 8 x max_delay "
                    "or 16384, whichever is more.")
                .in("samples")
                .within(256, 1 << 20),
            setting("signature", &signature,
                    "What an ideal array receives of the source, such as array.steering(azimuth, "
                    "frequency); None is the same on all inputs."),
            setting("calibrate_at_start", &calibrate_at_start,
                    "Measure on the first samples, without being asked."),
            setting("frequency", &frequency,
                    "What the receivers are tuned to; None leaves it to the rx_freq tags.")
                .in("Hz")
                .within(0, 1e15)
                .live(),
            setting("max_gap", &max_gap,
                    "How many more samples one receiver may drop than another.")
                .in("samples")
                .within(0, 1 << 22),
            setting(
                "watch", &watch,
                "Realign an input that drops samples with no tag, from the signals on the air."),
        };
    }
};

namespace kernel
{

/// Measures the delay, phase, gain and frequency response of coherent receivers on a common signal,
/// takes them out, and keeps the receivers in step.
class ORTHO_API array_calibrator final : public adaptive
{
public:
    using sample = std::complex<float>;

    explicit array_calibrator(const calibrator_layout& layout);
    array_calibrator(const array_calibrator& other);
    ~array_calibrator() override;

    void process(const sample* const* in, sample* const* out, std::size_t num_outputs,
                 std::size_t n);

    /// Measures from the next sample on, and again until there is a common signal. What was in
    /// force stays so until then.
    void calibrate();
    bool is_measuring() const;
    bool is_calibrated() const;

    const ortho::calibration& calibration() const;
    /// Also ends a measurement that is under way.
    void set_calibration(const ortho::calibration& given);

    /// One for each frequency. That in force is the last.
    std::vector<ortho::calibration> calibrations() const;
    /// Adds them all, or throws. That for the present frequency comes in force, or else the last.
    void set_calibrations(std::vector<ortho::calibration> given);
    /// Each input's coherence with the first in the latest samples, from 0 to 1.
    const std::vector<double>& quality() const;

    /// The receivers are tuned to this from the next input on. A calibration for it comes in force.
    void set_frequency(double frequency);
    std::optional<double> frequency() const;

    /// Each input has lost so many samples just before its next one.
    void skip(const std::vector<long>& lost);
    /// How often that happened.
    std::uint64_t gaps() const;

    /// For a new stream: forgets the samples and gaps. With calibrate_at_start it also forgets what
    /// it measured, and measures again. Calibrations that were given stay.
    void restart();
    void reset() override;
    std::size_t num_inputs() const override;
    /// It grows only by what input 0 has lost more than another input.
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::vector<std::size_t> dead_inputs() const override;
    std::vector<notice> notices() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

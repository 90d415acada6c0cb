// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <complex>
#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API blind_layout {
    long num_inputs = 2;
    std::string method = "power_inversion";
    long taps = 1;

    setting_list describe()
    {
        return {
            setting("num_inputs", &num_inputs, "The number of antennas.").within(2, 32),
            setting("method", &method,
                    "power_inversion takes from input 0 whatever the others also hear above the "
                    "noise, max_ratio adds up the strongest signal, and constant_modulus picks out "
                    "a signal with a steady envelope.")
                .one_of({"power_inversion", "max_ratio", "constant_modulus"}),
            setting("taps", &taps,
                    "The taps of each input, for receivers whose responses differ. max_ratio takes "
                    "1, and num_inputs x taps is at most 256.")
                .within(1, 128),
        };
    }
};

struct ORTHO_API blind_settings {
    std::optional<long> memory;
    bool notch = false;
    double jammer_margin = 15;

    setting_list describe()
    {
        return {
            setting("memory", &memory,
                    "The time over which the weights are learned; None follows the scene.")
                .in("samples")
                .within(64, 1e9)
                .live(),
            setting("notch", &notch,
                    "power_inversion also adapts the other taps of input 0. That removes anything "
                    "narrow, so it is for signals under the noise.")
                .live(),
            setting("jammer_margin", &jammer_margin,
                    "constant_modulus takes a steady signal for a jammer if it is this much "
                    "stronger than another steady one.")
                .in("dB")
                .within(0, 200)
                .live(),
        };
    }
};

/// What a blind beamformer sees. A figure is unset if the method has none, or has none yet.
struct blind_findings {
    std::optional<double> suppression; ///< power_inversion: dB of the reference over the output
    std::optional<double> sinr;        ///< the others: an estimate at the output, in dB
    std::optional<bool> locked;        ///< the others: whether there is a signal to follow
    std::optional<double> memory_used; ///< in samples
};

namespace kernel
{

/// y = w^H x for antennas of unknown positions, gains and phases, and signals of unknown direction.
class ORTHO_API blind_beamformer final : public adaptive
{
public:
    using sample = std::complex<float>;

    explicit blind_beamformer(const blind_layout& layout, const blind_settings& settings = {});
    blind_beamformer(const blind_beamformer& other);
    ~blind_beamformer() override;

    /// in[m][0, n) for each antenna m, to out[0, n). `out` may be null.
    void process(const sample* const* in, sample* out, std::size_t n);

    /// Sensor-major.
    std::vector<std::complex<double>> weights() const;
    /// They hold until it next learns, so for good if adapt() is false.
    void set_weights(const std::vector<std::complex<double>>& weights);
    /// For each antenna the FIR taps whose outputs sum to the beam.
    std::vector<std::vector<std::complex<double>>> taps() const;
    blind_findings findings() const;
    /// The mean of |y|^2 since the last call.
    double take_output_power();

    const blind_layout& layout() const;
    const blind_settings& settings() const;
    void set_settings(const blind_settings& settings);

    void reset() override;
    std::size_t num_inputs() const override;
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::vector<std::size_t> dead_inputs() const override;
    std::vector<notice> notices() const override;

private:
    struct state;
    blind_layout d_layout;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

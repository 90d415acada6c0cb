// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <optional>
#include <string>

namespace gr::ortho
{

/// How a beamformer adapts. What is left unset gets a default that suits the array and the level.
struct ORTHO_API beam_settings {
    std::string algorithm = "smi";
    std::optional<double> step;
    std::optional<double> norm_limit;
    std::optional<double> forgetting;
    std::optional<double> delta;
    std::optional<long> update_interval;
    bool drop_dead_sensors = true;
    bool signal_under_noise = false;
    long lookahead = 0;

    setting_list describe()
    {
        return {
            setting("algorithm", &algorithm,
                    "smi solves for the weights in blocks; the others adapt at every sample.")
                .one_of({"lms", "nlms", "qn", "rls", "smi"}),
            setting("step", &step,
                    "The step of nlms and qn (below 2), or of lms (in units of 1 / power); None "
                    "starts large and falls.")
                .above(0, 1e30)
                .live(),
            setting("norm_limit", &norm_limit,
                    "Bounds the noise gain |w|^2 / |F|^2, and 0 is no bound; None protects the "
                    "signal by its estimated signature instead.")
                .within(1, 1e9)
                .or_zero()
                .live(),
            setting("forgetting", &forgetting,
                    "What is known of the interferers fades by this factor at each sample; None "
                    "remembers long while the scene is steady, and briefly after a change.")
                .within(0.9, 1)
                .live(),
            setting("delta", &delta,
                    "qn and rls start from delta times the identity; None follows the input level.")
                .within(1e-30, 1e30),
            setting("update_interval", &update_interval,
                    "The time between the solves of smi; None solves when the scene changes.")
                .in("samples")
                .within(1, 1e9)
                .live(),
            setting("drop_dead_sensors", &drop_dead_sensors,
                    "Carry on without a sensor that delivers nothing.")
                .live(),
            setting("signal_under_noise", &signal_under_noise,
                    "The wanted signal is weaker than the noise, as GNSS is, so every source that "
                    "can be seen is nulled.")
                .live(),
            setting("lookahead", &lookahead,
                    "Each block of this length is filtered with its own weights, so that a pulsed "
                    "jammer leaks nothing. It adds to the latency.")
                .in("samples")
                .within(0, 32768),
        };
    }
    /// Throws std::invalid_argument for a value out of range.
    void validate() const;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <optional>
#include <string>

namespace gr::ortho
{

/// How a beamformer adapts. What is left unset gets a default that suits the array and the level.
struct ORTHO_API beam_settings {
    std::string algorithm = "smi";       ///< lms, nlms, qn, rls or smi
    std::optional<double> step;          ///< lms, nlms, qn. For lms, in units of 1 / power.
    std::optional<double> norm_limit;    ///< bound on |w|^2 / |F|^2; 0 for none
    std::optional<double> forgetting;    ///< for each sample, of what is known of the interferers
    std::optional<double> delta;         ///< qn, rls: the correlation matrix starts as delta I
    std::optional<long> update_interval; ///< smi: samples between solves
    bool drop_dead_sensors = true;

    /// Throws std::invalid_argument for a value out of range.
    void validate() const;
};

} // namespace gr::ortho

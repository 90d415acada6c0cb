// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/echo_bound.h"
#include "echo/near_end_detector.h"
#include "echo/noise_floor.h"
#include "echo/residual_model.h"

namespace gr::ortho
{

/// Decides how much of each band to let through, and how much noise to put in place of the rest.
///
/// While only the far end talks, all that stands above the noise is echo, and a wide margin on the
/// estimate costs nothing. Once the near end talks it masks what is left, and the margin would only
/// damage it. So the margin follows the belief that the near end is talking.
class suppression_gain
{
public:
    /// `reach` is echo_bound's.
    suppression_gain(const time_base& time, const suppression_bands& bands, std::size_t reach);

    void update(const suppression_frame& frame);
    const band_values& gains() const { return d_gains; }
    /// The energy of the noise to add.
    const band_values& filling() const { return d_filling; }
    void reset(const time_base& time, const suppression_bands& bands);

private:
    band_values estimate_residual(const suppression_frame& frame);
    void set_gains(const band_values& residual);

    double d_error_memory;
    double d_doubt_fall;
    double d_doubt_rise;
    noise_floor d_noise;
    echo_bound d_bound;
    residual_model d_model;
    near_end_detector d_near_end;
    band_values d_error; // smoothed
    band_values d_gains = d_error;
    band_values d_filling = d_error;
    double d_doubt = 1; // in the filter: the share of the bound that counts
    bool d_subtracted = false;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/suppression_gain.h"

#include <utility>

namespace gr::ortho
{

using namespace suppression;

suppression_gain::suppression_gain(const time_base& time, const suppression_bands& bands,
                                   std::size_t reach)
    : d_error_memory(time.memory(error_seconds)), d_doubt_fall(time.memory(doubt_fall_seconds)),
      d_doubt_rise(time.block_time() / doubt_rise_seconds), d_noise(time, bands),
      d_bound(time, bands, reach), d_model(time, bands), d_near_end(time, bands),
      d_error(bands.all(0))
{
}

void suppression_gain::update(const suppression_frame& frame)
{
    d_error = frame.error + d_error_memory * (d_error - frame.error);
    const band_values residual = estimate_residual(frame);
    // One far-end talker shows the filter only one mix of several paths, so the next one's echo may
    // come at any time, hardly cancelled. It must not pass for near-end talk.
    const double unseen = frame.has_several_references ? unseen_mix : 0;
    d_near_end.observe(frame, d_error, residual + d_noise.level() + unseen * d_model.whole_echo());
    if (frame.learns) {
        d_model.learn(frame.error, d_noise.level(), d_near_end.talk());
        d_noise.observe(frame.error, residual);
    }
    set_gains(residual);
}

band_values suppression_gain::estimate_residual(const suppression_frame& frame)
{
    if (std::exchange(d_subtracted, frame.subtracts) && !frame.subtracts) {
        d_bound.reopen(moved_gain * d_model.echo_gain());
    }
    if (frame.subtracts && d_model.echo_gain() > 0) {
        d_bound.limit(known_gain * d_model.echo_gain());
    }
    // The filter often stops for a moment as an echo dies away. In mid-word the path has changed.
    const double loudness = d_model.loudness();
    d_doubt = frame.subtracts ? d_doubt * d_doubt_fall
                              : std::min(1.0, d_doubt + d_doubt_rise * loudness * loudness);
    // A frozen canceller could never find out that there is no echo.
    const double share = frame.is_frozen ? 0 : d_doubt;
    return d_model.predict(frame) + share * d_bound.observe(frame, d_noise.level());
}

void suppression_gain::set_gains(const band_values& residual)
{
    const double talk = d_near_end.talk();
    const double margin = far_margin * std::pow(talk_margin / far_margin, talk);
    const band_values inverse = (d_error + least_energy).inverse();
    const band_values share =
        margin * (residual + (1 - talk) * far_spread * residual.mean()) * inverse;
    // Wiener's gain, which falls faster where the echo is the greater part.
    d_gains = (1 + share * (1 + sharpness * share)).inverse();
    // A band that holds little but the room's noise keeps it, which is better than any imitation.
    const band_values& noise = d_noise.level();
    d_gains = d_gains.max(std::sqrt(comfort) * (background * noise * inverse).min(1).square());
    // What falls silent, as a muted microphone does, is not filled.
    d_filling = (comfort - d_gains.square()).max(0) * noise.min(most_filling * d_error);
}

void suppression_gain::reset(const time_base& time, const suppression_bands& bands)
{
    d_noise = {time, bands};
    d_bound.reset();
    d_model = {time, bands};
    d_near_end = {time, bands};
    d_error.setZero();
    d_doubt = 1;
    d_subtracted = false;
}

} // namespace gr::ortho

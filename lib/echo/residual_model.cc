// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/residual_model.h"

#include "echo/suppression_constants.h"

#include <utility>

namespace gr::ortho
{

using namespace suppression;

std::array<double, residual_model::causes> residual_model::first_weights()
{
    return {first_misadjustment, first_movement, first_uncancelled, first_tail, first_distortion};
}

residual_model::residual_model(const time_base& time, const suppression_bands& bands)
    : d_step(1 - time.memory(learning_seconds)), d_short_memory(time.memory(cause_seconds)),
      d_tail_memory(time.memory(tail_seconds)), d_peak_memory(time.memory(peak_seconds)),
      d_belief_memory(time.memory(belief_seconds)), d_match(time.memory(match_seconds)),
      d_level(bands.all(0))
{
    d_causes.fill(d_level);
    for (std::size_t each = 0; each < causes; ++each) {
        d_weights[each] = bands.all(first_weights()[each]);
    }
}

void residual_model::follow_levels(const suppression_frame& frame)
{
    const double far = frame.far_end.sum();
    d_far_peak = std::max(d_peak_memory * d_far_peak, far);
    d_loudness = far / (d_far_peak + least_energy);
    const bool is_new = frame.has_delay && !std::exchange(d_had_delay, true);
    if (is_new || frame.subtracts) {
        d_belief = 1;
    }
    if (d_had_delay && frame.learns && d_loudness > far_active) {
        d_far_sum = d_peak_memory * d_far_sum + far;
        d_echo_sum =
            d_peak_memory * d_echo_sum + (frame.subtracts ? frame.echo : frame.error).sum();
        // If the filter finds nothing and the microphone does not even swell with the far end, the
        // delay was a chance match, or the echo has gone.
        d_match.observe(far, (frame.error + frame.echo + 2 * frame.overlap).sum());
        d_belief *= frame.subtracts || d_match.correlation() > least_match ? 1 : d_belief_memory;
        d_belief = d_belief < least_belief ? 0 : d_belief;
    }
}

band_values residual_model::predict(const suppression_frame& frame)
{
    follow_levels(frame);
    const auto hold = [&](cause which, const auto& now) {
        d_causes[which] = (d_short_memory * d_causes[which]).max(now);
    };
    d_whole_echo = (d_short_memory * d_whole_echo).max(d_belief * echo_gain() * frame.far_end);
    hold(misadjustment, frame.uncertainty);
    hold(movement, frame.echo);
    hold(uncancelled, (frame.subtracts ? 0 : echo_gain()) * frame.far_end);
    hold(distortion, d_loudness * echo_gain() * frame.far_end.mean());
    d_causes[tail] = frame.echo + d_tail_memory * (d_causes[tail] - frame.echo);
    d_level.setZero();
    for (std::size_t each = 0; each < causes; ++each) {
        d_level += d_weights[each] * d_causes[each];
    }
    return d_belief * d_level;
}

// The error's energy is about exponentially distributed around V = noise + sum of w c. The slope of
// its log-likelihood in log w is (error / V - 1) w c / V. Each weight climbs that slope, but with
// the root of its share w c / V, so that a small one can still take over when another cause fades.
// Talk can only add to the error, so it slows the steps up and not those down. It does not stop
// them, or a prediction that is too low would pass for talk for ever.
void residual_model::learn(const band_values& error, const band_values& noise, double talk)
{
    if (d_belief == 0) {
        return;
    }
    const band_values inverse = (d_level + noise + least_energy).inverse();
    const band_values surprise = (error * inverse - 1).min(most_surprise);
    const double trust = std::max(1 - talk, least_trust);
    const band_values slope = (d_step * surprise.min(trust * surprise.max(0))).min(1);
    for (std::size_t each = 0; each < causes; ++each) {
        band_values& weights = d_weights[each];
        weights *= 1 + slope * (weights * d_causes[each] * inverse).sqrt();
        weights = weights.max(least_weight * first_weights()[each]).min(most_weight);
    }
}

} // namespace gr::ortho

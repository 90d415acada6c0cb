// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_bound.h"

#include "echo/suppression_constants.h"

namespace gr::ortho
{

using namespace suppression;

echo_bound::echo_bound(const time_base& time, const suppression_bands& bands, std::size_t reach)
    : d_hop_frames(time.blocks(bound_hop_seconds)), d_hop_seconds(time.block_time() * d_hop_frames),
      d_decay(std::exp(-d_hop_seconds / bound_decay_seconds)),
      d_peak_memory(std::exp(-d_hop_seconds / peak_seconds)), d_reference(bands.all(0)),
      d_lags(2 + std::min(reach, time.samples(bound_reach_seconds)) /
                     (d_hop_frames * time.block_size),
             {bands.all(loudest_echo), 0}),
      d_hops(d_lags.size() + 1, bands.all(0))
{
}

band_values echo_bound::observe(const suppression_frame& frame, const band_values& noise)
{
    d_reference += frame.reference;
    d_microphone += frame.error + frame.echo + 2 * frame.overlap;
    if (++d_frames % d_hop_frames == 0) {
        finish_hop(frame.learns, noise);
    }
    if (frame.reference.sum() > bound_retest * d_lags[0].loudest) {
        d_lags[0].gain.setConstant(loudest_echo);
        d_waited = 0;
    }
    const double margin = d_waited < bound_patience_seconds ? bound_margin : 0;
    return margin * d_past.max(d_lags[0].gain.min(d_limit) * frame.reference);
}

void echo_bound::finish_hop(bool learns, const band_values& noise)
{
    const auto frames = static_cast<double>(d_hop_frames);
    std::rotate(d_hops.begin(), d_hops.end() - 1, d_hops.end());
    d_hops[0] = d_reference / frames;
    d_peak = std::max(d_peak_memory * d_peak, d_hops[0].sum());
    if (learns) {
        // An echo whose lag lies between two hops is shared by them.
        const band_values heard = d_microphone.max(d_last_microphone) / frames;
        lower_gains((heard - bound_noise * noise).max(bound_least * heard));
        d_waited += d_hops[0].sum() > bound_active * d_peak ? d_hop_seconds : 0;
    }
    d_last_microphone = d_microphone;
    d_reference.setZero();
    d_microphone.setZero();

    d_past *= d_decay;
    for (std::size_t age = 0; age < d_lags.size(); ++age) {
        lag& each = d_lags[age];
        each.loudest = std::max(each.loudest, d_hops[age + 1].sum());
        // A quiet far end proves nothing about a loud one: a noise gate may have hidden its echo.
        if (d_hops[age].sum() > bound_retest * each.loudest) {
            each.gain.setConstant(loudest_echo);
        }
        d_past = d_past.max(each.gain.min(d_limit) * d_hops[age]);
    }
}

void echo_bound::lower_gains(const band_values& heard)
{
    const band_values most = heard + bound_leak * heard.mean();
    for (std::size_t age = 0; age < d_lags.size(); ++age) {
        const band_values& played = d_hops[age + 1];
        if (played.sum() > bound_active * d_peak) {
            d_lags[age].gain = d_lags[age].gain.min(most / (played + least_energy));
        }
    }
}

void echo_bound::reopen(double gain)
{
    for (lag& each : d_lags) {
        each.gain = each.gain.max(gain);
    }
    d_waited = 0;
}

void echo_bound::reset()
{
    d_reference.setZero();
    d_microphone = d_last_microphone = d_past = d_reference;
    std::fill(d_hops.begin(), d_hops.end(), d_reference);
    std::fill(d_lags.begin(), d_lags.end(), lag{d_reference + loudest_echo, 0});
    d_peak = d_waited = 0;
    d_limit = INFINITY;
    d_frames = 0;
}

} // namespace gr::ortho

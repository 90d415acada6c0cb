// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/steered_beamformer.h>

#include "beamform/snapshots.h"
#include "dsp/arguments.h"
#include "dsp/geometry.h"

namespace gr::ortho::kernel
{
namespace
{

/// Whole samples that cover any sensor's advance, with room for rounding.
std::size_t reach(const steering& aim)
{
    return static_cast<std::size_t>(largest_advance(aim) * *aim.sample_rate + 1e-6) + 1;
}

/// What presteering delays a wave at the origin by.
std::size_t common_delay(const steering& aim)
{
    return aim.sample_rate ? snapshots<float>::least_delay + reach(aim) : 0;
}

std::vector<double> presteering_delays(const steering& aim)
{
    if (!aim.sample_rate) {
        return {};
    }
    std::vector<double> delays = advances(aim, aim.look);
    for (double& delay : delays) {
        delay = static_cast<double>(common_delay(aim)) + delay * *aim.sample_rate;
    }
    return delays;
}

/// The largest difference between the entries of two sets of constraints.
template <class T>
double distance(const constraint_set<T>& a, const constraint_set<T>& b)
{
    if (a.columns.size() != b.columns.size()) {
        return HUGE_VAL;
    }
    double largest = 0;
    for (std::size_t j = 0; j < a.columns.size(); ++j) {
        largest = std::max(largest, std::abs(a.response[j] - b.response[j]));
        for (std::size_t row = 0; row < a.columns[j].size(); ++row) {
            largest = std::max(largest, std::abs(a.columns[j][row] - b.columns[j][row]));
        }
    }
    return largest;
}

// In radians of a sensor's phase. The first is lost in the rounding of the samples. The second is
// less than any array's calibration error.
constexpr double no_change = 1e-6;
constexpr double slight_change = 0.01;

} // namespace

// Delegating builds the constraints, and so validates `aim`, before anything else reads it.
template <class T>
steered_beamformer<T>::steered_beamformer(const steering& aim, const beam_settings& settings)
    : steered_beamformer(steering_constraints<T>(aim), aim, settings)
{
}

template <class T>
steered_beamformer<T>::steered_beamformer(constraint_set<T> constraints, const steering& aim,
                                          const beam_settings& settings)
    : beamformer<T>(std::move(constraints), aim.taps, settings, presteering_delays(aim),
                    aim.sample_rate ? common_delay(aim) + reach(aim) : 0, &aim),
      d_aim(aim)
{
}

template <class T>
void steered_beamformer<T>::steer(const steering& aim)
{
    require(aim.positions == d_aim.positions && aim.sample_rate == d_aim.sample_rate &&
                aim.taps == d_aim.taps && aim.speed == d_aim.speed,
            "one of positions, sample_rate, taps and speed", "new",
            "as when the beamformer was made, because they set its ports and latency");
    auto constraints = steering_constraints<T>(aim);
    const auto delays = presteering_delays(aim);
    const double change =
        delays == presteering_delays(d_aim) ? distance(constraints, this->constraints()) : HUGE_VAL;
    // Radios repeat rx_freq, with the frequency that they really took. That should not disturb the
    // weights, least of all frozen ones, which may not come from the covariance.
    if (change > no_change) {
        this->constrain(std::move(constraints), delays, &aim,
                        !this->adapt() && change < slight_change);
    } else if (aim.pointing_tolerance != d_aim.pointing_tolerance) {
        this->set_geometry(aim);
    }
    // A retune changes every interferer's signature, and old ones would only slow the new nulls.
    if (std::abs(aim.frequency - d_aim.frequency) > 1e-3 * d_aim.frequency) {
        this->forget();
    }
    d_aim = aim;
}

template <class T>
std::size_t steered_beamformer<T>::latency() const
{
    return beamformer<T>::latency() + common_delay(d_aim) + (d_aim.taps - 1) / 2;
}

template class steered_beamformer<float>;
template class steered_beamformer<std::complex<float>>;

} // namespace gr::ortho::kernel

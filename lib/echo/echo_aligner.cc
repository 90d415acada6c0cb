// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_aligner.h"

#include "echo/alignment_thresholds.h"

#include <utility>

namespace gr::ortho
{

using namespace alignment;

template <class T>
echo_aligner<T>::echo_aligner(std::size_t references, std::size_t taps, std::size_t margin,
                              const time_base& time, std::size_t max_delay, std::size_t decimation)
    : d_taps(taps), d_time(time), d_max_delay(max_delay), d_margin(margin),
      d_trial_blocks(time.blocks(trial_seconds)),
      d_lag_tolerance(
          std::min(time.samples(lag_tolerance_seconds), d_trial_blocks * time.block_size / 4)),
      d_references(references,
                   {max_delay + taps + (d_trial_blocks + 4) * time.block_size, time.block_size}),
      d_microphones(d_trial_blocks * time.block_size, time.block_size),
      d_search(references, taps / 2, max_delay, decimation), d_drift(time),
      d_trial_estimate(d_trial_blocks * time.block_size),
      d_trial_microphone(d_trial_estimate.size() - 2 * d_lag_tolerance),
      d_shifted_estimate(d_trial_microphone.size())
{
}

template <class T>
const T* echo_aligner<T>::delayed(std::size_t reference, const T* x, std::size_t n)
{
    d_references[reference].push(x, n);
    return d_references[reference].read(n, d_delay);
}

template <class T>
std::optional<double> echo_aligner<T>::lag(echo_model<T>& model) const
{
    if (!d_peak_tap) {
        return std::nullopt;
    }
    const bool has_converged =
        model.monitor.subtracts() && model.monitor.residual_ratio() < converged_residual;
    return d_delay + (has_converged ? model.path.strongest_tap() : *d_peak_tap);
}

template <class T>
void echo_aligner<T>::update(echo_model<T>& model, const std::vector<block_buffer<T>>& blocks,
                             const erle_monitor::energies& energies, const timing_error* timing)
{
    if (d_max_delay == 0) {
        return;
    }
    if (timing != nullptr && d_delay >= delay_line<T>::reach) {
        follow_drift(model, *timing);
    }
    detect_loss_of_lock(model);
    d_microphones.push(blocks.front().d.data(), d_time.block_size);
    d_hop_energies.add(energies, 1);
    for (const block_buffer<T>& block : blocks) {
        d_reference_energy += block.x.energy() / static_cast<double>(blocks.size());
    }
    d_microphone_energy += energies.microphone;
    const bool correlates = d_state != lock_state::locked || d_hops % correlation_interval == 0 ||
                            d_hop_energies.error > aligned_error * d_hop_energies.microphone;
    if (d_search.push(blocks, correlates)) {
        finish_hop(model, std::exchange(d_hop_energies, {}));
        d_reference_energy *= gain_memory;
        d_microphone_energy *= gain_memory;
    }
}

template <class T>
void echo_aligner<T>::record(const std::vector<block_buffer<T>>& blocks)
{
    if (d_max_delay > 0) {
        d_microphones.push(blocks.front().d.data(), d_time.block_size);
        d_search.push(blocks, true);
    }
}

template <class T>
void echo_aligner<T>::detect_loss_of_lock(echo_model<T>& model)
{
    const bool subtracts = model.monitor.subtracts();
    const bool stopped_helping = std::exchange(d_was_subtracting, subtracts) && !subtracts;
    const bool diverged = model.path.take_divergence();
    if (d_state == lock_state::locked && (diverged || stopped_helping)) {
        d_state = lock_state::reacquiring;
        d_reacquisition_end = d_hops + reacquisition_hops;
        d_search.forget(); // the old peak would hide the new one
    }
}

template <class T>
void echo_aligner<T>::finish_hop(echo_model<T>& model, const erle_monitor::energies& hop)
{
    ++d_hops;
    const bool cancels = hop.error < cancelling_error * hop.microphone;
    if (d_state == lock_state::acquiring && cancels) {
        d_state = lock_state::locked;
    } else if (d_state == lock_state::reacquiring && !model.monitor.subtracts()) {
        // The echo may be gone for long, as behind a mute switch, and then come back as it was.
        d_reacquisition_end = d_hops + reacquisition_hops;
    } else if (d_state == lock_state::reacquiring && d_hops >= d_reacquisition_end) {
        d_state = lock_state::acquiring;
    }

    const bool is_worth_saving =
        cancels && d_state != lock_state::reacquiring && d_peak_tap &&
        hop.error < savable_excess * model.monitor.residual_ratio() * hop.microphone;
    if (is_worth_saving && (!d_saved_peak_tap || d_hops % save_interval == 0)) {
        model.path.save();
        d_saved_peak_tap = d_peak_tap;
    }
    if (d_hops % search_interval(model, cancels) == 0) {
        search(model, hop, cancels);
    }
}

template <class T>
std::size_t echo_aligner<T>::search_interval(const echo_model<T>& model, bool cancels) const
{
    if (d_state == lock_state::reacquiring || !d_peak_tap || !model.monitor.subtracts()) {
        return 1;
    }
    return cancels ? search_interval_cancelling : search_interval_not_cancelling;
}

template <class T>
void echo_aligner<T>::search(echo_model<T>& model, const erle_monitor::energies& hop, bool cancels)
{
    const auto [lag, peak_to_rms, peak_to_sidelobe] = d_search.search();
    if (peak_to_rms < least_peak_to_rms || peak_to_sidelobe < least_peak_to_sidelobe) {
        d_detections = 0;
    } else {
        const bool repeats = std::abs(lag - d_last_lag) <= static_cast<long>(d_lag_tolerance);
        d_detections = repeats ? d_detections + 1 : 1;
    }
    d_last_lag = lag;

    // A filter that helps, at the lag that is found, fails only through near-end talk.
    const bool holds = model.monitor.subtracts() && d_peak_tap &&
                       std::abs(lag - (d_delay + *d_peak_tap)) <= d_lag_tolerance;
    const bool may_have_jumped = d_state == lock_state::reacquiring || !(cancels || holds);
    if (may_have_jumped && d_saved_peak_tap && d_detections > 0 && lag >= 0) {
        // A lag shorter than the saved filter's margin would need a negative delay.
        if (const auto excess = std::lround(*d_saved_peak_tap) - lag;
            excess > 0 && d_detections > 1) {
            model.path.shift_saved(excess);
            *d_saved_peak_tap -= excess;
        }
        if (lag + d_lag_tolerance >= *d_saved_peak_tap &&
            try_saved_filter(model, lag - *d_saved_peak_tap, hop)) {
            if (d_state == lock_state::reacquiring) {
                d_state = lock_state::acquiring;
            }
            return;
        }
    }

    const bool is_confirmed = d_detections >= confirming_detections;
    const bool is_certain = peak_to_rms * peak_to_sidelobe > certain_peak;
    if (lag >= 0 && (is_confirmed || is_certain)) {
        d_lead = 0;
        align_to(model, lag, hop);
    } else if (d_detections >= early_echo_detections && is_certain && !model.monitor.subtracts()) {
        d_lead = -lag;
    }
}

template <class T>
void echo_aligner<T>::align_to(echo_model<T>& model, long lag, const erle_monitor::energies& hop)
{
    constexpr auto reach = static_cast<long>(delay_line<T>::reach);
    constexpr long drift_delay = reach + drift_slack;
    const bool subtracts = model.monitor.subtracts();
    const bool is_truncated = d_delay >= 1 && hop.error > aligned_error * hop.microphone &&
                              model.path.loss_of_shift(leading_taps) > truncated_share;
    const auto margin = static_cast<long>(d_margin);
    const bool has_room_for_drift =
        std::min(lag - drift_delay, margin) >= least_margin_with_drift && !is_truncated;
    const long wanted = std::max(lag - margin, has_room_for_drift ? drift_delay : 0);
    const long shift = std::min<long>(wanted, d_max_delay - 1) - static_cast<long>(d_delay);

    const bool is_failing = hop.error > failing_error * hop.microphone && !subtracts;
    const bool has_several = d_references.size() > 1;
    const bool is_new_loudspeaker = has_several && -shift > margin;
    const bool is_new_echo =
        !d_peak_tap || is_new_loudspeaker ||
        (is_failing && std::abs(lag - (d_delay + *d_peak_tap)) > d_lag_tolerance);
    // For hysteresis the peak may stray by half its margin, which a short lag makes smaller.
    const long spare = shift > 0 ? margin : is_truncated ? 0 : std::min(margin, lag - wanted);
    const bool is_misplaced = std::abs(shift) > spare / 2 || (d_delay < reach && wanted >= reach);
    // A move must not bring the echo into the leading taps, or it would be taken back.
    const long tested_shift = shift > 0 ? shift + leading_taps : shift;
    if (is_misplaced && (!subtracts || is_new_loudspeaker ||
                         model.path.loss_of_shift(tested_shift) <
                             std::max(harmless_loss, model.monitor.residual_ratio()))) {
        move_to(model.path, d_delay + shift);
    }

    const double peak_tap = lag - d_delay;
    if (peak_tap >= 0 && peak_tap < d_taps && (is_new_echo || subtracts)) {
        d_peak_tap = peak_tap;
    }
    if (is_new_echo && d_peak_tap) {
        // What is cancelled says nothing of a loudspeaker that has not yet been heard by itself.
        const double uncancelled =
            has_several ? 1 : std::min(1.0, hop.error / (hop.microphone + 1e-60));
        model.path.set_prior(*d_peak_tap,
                             uncancelled * d_microphone_energy / (d_reference_energy + 1e-60));
    }
}

// After a jump in delay the saved filter is still right, at a delay near the one that is offered.
// This runs it over the last blocks, and takes it back if some shift of its output fits them.
template <class T>
bool echo_aligner<T>::try_saved_filter(echo_model<T>& model, double delay,
                                       const erle_monitor::energies& hop)
{
    const double base = std::clamp<double>(std::round(delay), 0, d_max_delay);
    replay(model.path, base, d_trial_blocks, d_trial_estimate.data());
    std::copy_n(d_microphones.read(d_trial_estimate.size(), 0) + d_lag_tolerance,
                d_trial_microphone.size(), d_trial_microphone.data());
    // The squared error, less the microphone's energy, which no shift changes.
    const auto cost = [&](long shift) {
        std::copy_n(&d_trial_estimate[d_lag_tolerance - shift], d_shifted_estimate.size(),
                    d_shifted_estimate.data());
        return d_shifted_estimate.energy() - 2 * d_shifted_estimate.dot(d_trial_microphone);
    };
    const auto tolerance = static_cast<long>(d_lag_tolerance);
    long best = 0;
    double least = cost(0);
    for (long shift = 1 - tolerance; shift < tolerance; ++shift) {
        if (const double each = cost(shift); each < least) {
            least = each;
            best = shift;
        }
    }
    const double relative_error = 1 + least / (d_trial_microphone.energy() + 1e-60);
    const bool is_left_to_drift_loop = d_state != lock_state::reacquiring && d_drift.rate() != 0 &&
                                       std::abs(base + best - d_delay) < most_slip;
    if (is_left_to_drift_loop ||
        !(relative_error < trial_error * std::min(1.0, hop.error / hop.microphone))) {
        replay(model.path, d_delay, 0, nullptr);
        return false;
    }

    // A parabola through three costs gives the fraction of a sample, which only drift can cause.
    const double before = cost(best - 1);
    const double after = cost(best + 1);
    const double fraction = (before - after) / (2 * (before + after - 2 * least) + 1e-60);
    const bool is_whole = d_drift.rate() == 0 || base + best < delay_line<T>::reach + 1;
    const double found = base + best + (is_whole ? 0 : std::clamp(fraction, -0.5, 0.5));
    model.path.restore();
    d_peak_tap = d_saved_peak_tap;
    d_delay = found;
    move_to(model.path, std::clamp<double>(found, 0, d_max_delay));
    model.monitor.accept_estimate();
    return true;
}

template <class T>
void echo_aligner<T>::follow_drift(echo_model<T>& model, const timing_error& timing)
{
    const double step = model.monitor.subtracts() ? d_drift.step(timing) : d_drift.coast();
    d_delay = std::min<double>(d_delay + step, d_max_delay);
    if (d_delay < delay_line<T>::reach) {
        const bool has_room = d_peak_tap && *d_peak_tap > least_peak_tap;
        move_to(model.path, has_room ? delay_line<T>::reach + 1 + std::fmod(d_delay, 1) : 0);
    } else if (std::abs(step - d_drift.coast()) > 0.5) {
        // After a slip. The filter's delay line would else show the same slip a second time.
        replay(model.path, d_delay, 0, nullptr);
    }
}

// Changes the delay, and shifts the taps to match.
template <class T>
void echo_aligner<T>::move_to(echo_path<T>& path, double delay)
{
    const long shift = std::lround(delay - d_delay);
    path.shift(shift);
    if (d_peak_tap) {
        *d_peak_tap -= shift;
    }
    d_delay = delay;
    replay(path, d_delay, 0, nullptr);
}

// Fills the filter's delay line anew, and runs the saved filter over the last blocks.
template <class T>
void echo_aligner<T>::replay(echo_path<T>& path, double delay, std::size_t blocks,
                             T* saved_estimate)
{
    const std::size_t size = d_time.block_size;
    for (std::size_t age = path.partitions() + blocks + 1; age-- > 0;) {
        std::array<const T*, filter_pair::most_references> x{};
        for (std::size_t reference = 0; reference < d_references.size(); ++reference) {
            x[reference] = d_references[reference].read(size, delay + age * size);
        }
        path.push(x.data());
        if (age < blocks) {
            path.filter_saved(saved_estimate + (blocks - 1 - age) * size);
        }
    }
}

template <class T>
void echo_aligner<T>::reset()
{
    for (delay_line<T>& line : d_references) {
        line.clear();
    }
    d_microphones.clear();
    d_search.reset();
    d_drift.reset();
    d_state = lock_state::acquiring;
    d_delay = d_reference_energy = d_microphone_energy = 0;
    d_peak_tap = d_saved_peak_tap = std::nullopt;
    d_last_lag = 0;
    d_detections = d_lead = d_hops = d_reacquisition_end = 0;
    d_was_subtracting = false;
    d_hop_energies = {};
}

template class echo_aligner<float>;
template class echo_aligner<bin>;

} // namespace gr::ortho

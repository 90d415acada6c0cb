// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/echo_aligner.h"

#include <utility>

namespace gr::ortho
{

template <class T>
echo_aligner<T>::echo_aligner(std::size_t taps, std::size_t partitions, const pace& clock,
                              std::size_t max_delay, std::size_t decimation)
    : d_taps(taps), d_clock(clock), d_max_delay(max_delay),
      d_margin(std::min(taps / 4, clock.samples(0.025))), d_trial_blocks(clock.blocks(0.064)),
      d_trial_reach(std::min(clock.samples(0.004), d_trial_blocks * clock.block_size / 4)),
      d_references(max_delay + (partitions + d_trial_blocks + 3) * clock.block_size,
                   clock.block_size),
      d_microphones(d_trial_blocks * clock.block_size, clock.block_size),
      d_finder(max_delay, decimation), d_drift(clock), d_trial(d_trial_blocks * clock.block_size),
      d_heard(d_trial.size() - 2 * d_trial_reach), d_shifted(d_heard.size())
{
}

template <class T>
const T* echo_aligner<T>::delayed(const T* reference, std::size_t n)
{
    d_references.push(reference, n);
    return d_references.read(n, d_delay);
}

template <class T>
std::optional<double> echo_aligner<T>::lag(echo_model<T>& model) const
{
    if (!d_peak) {
        return std::nullopt;
    }
    // The search hears only the low frequencies. A filter that works knows better.
    const bool is_modelled = model.judge.subtracts() && model.judge.residue() < 0.1;
    return d_delay + (is_modelled ? model.path.strongest_tap() : *d_peak);
}

template <class T>
void echo_aligner<T>::review(echo_model<T>& model, const block_inlet<T>& block,
                             const echo_judge::energies& energies, const timing_evidence* timing)
{
    if (d_max_delay == 0) {
        return;
    }
    if (timing != nullptr && d_delay >= delay_line<T>::reach) {
        follow_drift(model, *timing);
    }
    const bool was_dropped =
        std::exchange(d_was_subtracting, model.judge.subtracts()) && !model.judge.subtracts();
    if ((model.path.take_collapse() || was_dropped) && d_good_hops > 0) {
        d_finder.forget();
        d_good_hops = 0;
        d_alert_until = d_hops + 32;
    }
    d_microphones.push(block.d.data(), block.d.size());
    d_stretch.add(energies, 1);
    d_reference_energy += block.x.energy();
    d_microphone_energy += energies.microphone;
    if (d_finder.push(block.x.data(), block.d.data(), block.d.size())) {
        search(model, std::exchange(d_stretch, {}));
        d_reference_energy *= 0.97;
        d_microphone_energy *= 0.97;
    }
}

template <class T>
void echo_aligner<T>::pass(const block_inlet<T>& block)
{
    if (d_max_delay > 0) {
        d_microphones.push(block.d.data(), block.d.size());
        d_finder.push(block.x.data(), block.d.data(), block.d.size());
    }
}

template <class T>
void echo_aligner<T>::follow_drift(echo_model<T>& model, const timing_evidence& timing)
{
    d_delay += model.judge.subtracts() ? d_drift.step(timing) : d_drift.coast();
    d_delay = std::min<double>(d_delay, d_max_delay);
    if (d_delay < delay_line<T>::reach) {
        // Room for the interpolator has to come out of the margin.
        const bool has_room = d_peak && *d_peak > 4;
        const double delay = has_room ? delay_line<T>::reach + 1 + std::fmod(d_delay, 1) : 0;
        move_to(model, delay);
    }
}

template <class T>
void echo_aligner<T>::search(echo_model<T>& model, const echo_judge::energies& stretch)
{
    const bool is_good = stretch.error < 0.25 * stretch.microphone;
    d_good_hops += is_good && d_hops >= d_alert_until ? 1 : 0;
    const bool is_alert = ++d_hops < d_alert_until;
    if (is_good && !is_alert && d_peak &&
        stretch.error < 10 * model.judge.residue() * stretch.microphone &&
        (!d_saved_peak || d_hops % 4 == 0)) {
        model.path.save();
        d_saved_peak = d_peak;
    }
    const bool is_urgent = is_alert || !d_peak || !model.judge.subtracts();
    if (d_hops % (is_urgent ? 1 : is_good ? 16 : 4) != 0) {
        return;
    }

    const auto [lag, contrast, lead] = d_finder.search();
    const bool agrees = std::abs(lag - d_last_lag) <= static_cast<long>(d_trial_reach);
    d_agreements = (contrast < 3.5 || lead < 1.5) ? 0 : agrees ? d_agreements + 1 : 1;
    d_last_lag = lag;
    if ((is_alert || !is_good) && d_saved_peak && d_agreements > 0 && lag >= 0) {
        if (const auto excess = std::lround(*d_saved_peak) - lag; excess > 0 && d_agreements > 1) {
            model.path.shift_saved(excess); // the new delay is too short for the margin
            *d_saved_peak -= excess;
        }
        if (lag + d_trial_reach >= *d_saved_peak &&
            try_saved_at(model, lag - *d_saved_peak, stretch)) {
            return;
        }
    }
    if (d_agreements >= 4 || contrast * lead > 9) {
        const bool leads = lag < 0 && !is_good && d_agreements >= 4;
        d_lead = leads ? -lag : lag >= 0 ? 0 : d_lead;
        if (lag >= 0) {
            align_to(model, lag, stretch);
        }
    }
}

template <class T>
void echo_aligner<T>::align_to(echo_model<T>& model, long lag, const echo_judge::energies& stretch)
{
    constexpr auto reach = static_cast<long>(delay_line<T>::reach);
    // The search can take a reflection for the first path. The very first taps then have work.
    const bool is_cut_off = d_delay >= 1 && stretch.error > 0.1 * stretch.microphone &&
                            model.path.loss_of_shift(8) > 0.02;
    // Following drift takes a least delay, which is worth most of the margin.
    const auto margin = static_cast<long>(d_margin);
    const long least = lag >= reach + 16 && margin >= 12 && !is_cut_off ? reach + 4 : 0;
    const long wanted = std::max(lag - margin, least);
    const long shift = std::min<long>(wanted, d_max_delay - 1) - static_cast<long>(d_delay);
    const bool is_failing = stretch.error > 0.5 * stretch.microphone && !model.judge.subtracts();
    const bool is_new =
        !d_peak || (is_failing && std::abs(lag - (d_delay + *d_peak)) > d_trial_reach);
    // A short delay leaves less than the whole margin, and so less of it to spare.
    const long spare = shift > 0 ? margin : is_cut_off ? 0 : std::min(margin, lag - wanted);
    const bool is_misplaced = std::abs(shift) > spare / 2 || (d_delay < reach && wanted >= reach);
    if (is_misplaced &&
        (!model.judge.subtracts() || (!d_peak && is_failing) ||
         model.path.loss_of_shift(shift) < std::max(0.002, model.judge.residue()))) {
        move_to(model, d_delay + shift);
    }
    const double peak = lag - d_delay;
    if (peak >= 0 && peak < d_taps && (is_new || model.judge.subtracts())) {
        d_peak = peak;
    }
    if (is_new && d_peak) {
        const double unexplained = std::min(1.0, stretch.error / (stretch.microphone + 1e-60));
        model.path.expect(*d_peak,
                          unexplained * d_microphone_energy / (d_reference_energy + 1e-60));
    }
}

template <class T>
void echo_aligner<T>::move_to(echo_model<T>& model, double delay)
{
    const long shift = std::lround(delay - d_delay);
    model.path.shift(shift);
    if (d_peak) {
        *d_peak -= shift;
    }
    d_delay = delay;
    replay(model, d_delay, 0, nullptr);
}

// Fills the filter's delay line anew, and runs the saved filter over the last blocks.
template <class T>
void echo_aligner<T>::replay(echo_model<T>& model, double delay, std::size_t blocks,
                             T* saved_estimate)
{
    const std::size_t size = d_clock.block_size;
    for (std::size_t age = model.path.partitions() + blocks + 1; age-- > 0;) {
        model.path.push(d_references.read(size, delay + age * size));
        if (age < blocks) {
            model.path.filter_saved(saved_estimate + (blocks - 1 - age) * size);
        }
    }
}

// After a jump in delay the old filter is still right, at a delay near the one that is offered.
template <class T>
bool echo_aligner<T>::try_saved_at(echo_model<T>& model, double delay,
                                   const echo_judge::energies& stretch)
{
    const double base = std::clamp<double>(std::round(delay), 0, d_max_delay);
    replay(model, base, d_trial_blocks, d_trial.data());
    std::copy_n(d_microphones.read(d_trial.size(), 0) + d_trial_reach, d_heard.size(),
                d_heard.data());
    const auto misfit = [&](long later) {
        std::copy_n(&d_trial[d_trial_reach - later], d_shifted.size(), d_shifted.data());
        return d_shifted.energy() - 2 * d_shifted.dot(d_heard);
    };
    const auto reach = static_cast<long>(d_trial_reach);
    long best = 0;
    double least = misfit(0);
    for (long later = 1 - reach; later < reach; ++later) {
        if (const double each = misfit(later); each < least) {
            least = each;
            best = later;
        }
    }
    const double left = 1 + least / (d_heard.energy() + 1e-60);
    if (!(left < 0.4 * std::min(1.0, stretch.error / stretch.microphone))) {
        replay(model, d_delay, 0, nullptr);
        return false;
    }

    const double before = misfit(best - 1);
    const double after = misfit(best + 1);
    const double fraction = (before - after) / (2 * (before + after - 2 * least) + 1e-60);
    const bool is_whole = d_drift.rate() == 0 || base + best < delay_line<T>::reach + 1;
    const double found = base + best + (is_whole ? 0 : std::clamp(fraction, -0.5, 0.5));
    model.path.restore();
    d_peak = d_saved_peak;
    d_delay = found;
    move_to(model, std::clamp<double>(found, 0, d_max_delay));
    model.judge.trust();
    d_alert_until = 0;
    return true;
}

template <class T>
void echo_aligner<T>::reset()
{
    d_references.clear();
    d_microphones.clear();
    d_finder.reset();
    d_drift.reset();
    d_delay = d_reference_energy = d_microphone_energy = 0;
    d_peak = d_saved_peak = std::nullopt;
    d_last_lag = 0;
    d_agreements = d_lead = d_hops = d_alert_until = d_good_hops = 0;
    d_was_subtracting = false;
    d_stretch = {};
}

template class echo_aligner<float>;
template class echo_aligner<bin>;

} // namespace gr::ortho

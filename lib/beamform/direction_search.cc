// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/direction_search.h"

#include "beamform/direction_span.h"

namespace gr::ortho
{
namespace
{

// Steering vectors that differ by less than this share of their power are one source. A strong
// source that moves, or is not quite narrowband, would otherwise count twice.
constexpr double least_difference = 0.01;

// The share of a MUSIC peak's steering vector that may lie outside the signal subspace. The best
// peak may be off by more: something is there, if only a wave that its reflection has bent.
constexpr double first_peak_misfit = 0.3;
constexpr double later_peak_misfit = 0.1;
// The share of what a peak adds to the span of the others that must lie in the signal subspace.
// An alias of one of them adds a direction that does not.
constexpr double least_new_signal = 0.5;

// Sensor errors are variances of the complex gain. 0.5 dB and 5 degrees RMS make 0.011.
constexpr double usual_sensor_error = 0.01;
constexpr double most_sensor_error = 0.04;
// By how much more waves must lower the sensor error that a fit implies: a little if it was more
// than a calibrated array has, and otherwise by more than fitting that error could by chance.
constexpr double clear_gain = 3;
constexpr double beyond_chance_gain = 100;
constexpr std::size_t most_coherent_copies = 3;

// A few sweeps show which start leads to the best fit. Close waves then take many to settle.
constexpr int trial_sweeps = 4;
constexpr int most_sweeps = 60;
constexpr double settled_degrees = 2e-3;
// A fit may end in a local optimum, so one that fails is started from this many other azimuths.
constexpr int restarts = 5;

// A steering vector is in another's main lobe if they share half of their power.
constexpr double main_lobe = 0.5;

class wave_search
{
public:
    wave_search(const signal_subspace& signal, const array_manifold& manifold)
        : d_basis(signal.basis), d_rank(signal.rank), d_manifold(manifold),
          d_least_power((signal.margin - 1) * d_basis.noise(d_rank))
    {
        // Each eigenvector counts by the inverse of its error, from the sensors and from noise.
        const auto noise_size = static_cast<double>(d_basis.values.size() - d_rank);
        for (std::size_t i = 0; i < d_rank; ++i) {
            const double ratio = d_basis.values[i] / d_basis.noise(d_rank);
            const double scatter = noise_size * ratio / (signal.snapshots * std::pow(ratio - 1, 2));
            d_trust.push_back(usual_sensor_error / (usual_sensor_error + scatter));
        }
    }

    /// Up to one MUSIC peak for each dimension. Each is chosen for what it adds to those before.
    azimuth_list music(bool takes_any) const
    {
        const spatial_spectrum spectrum("music", d_basis, d_rank);
        azimuth_list peaks = d_manifold.peaks(spectrum);
        peaks.resize(std::min(peaks.size(), 2 * d_rank + 2));
        for (double& peak : peaks) {
            peak = d_manifold.climb(spectrum, peak);
        }
        // Equal aliases go to the one nearest boresight.
        const auto order = [&](double azimuth) {
            return -spectrum(d_manifold.at(azimuth)) + 1e-9 * std::abs(azimuth);
        };
        std::sort(peaks.begin(), peaks.end(),
                  [&](double a, double b) { return order(a) < order(b); });

        azimuth_list chosen;
        for (const double peak : peaks) {
            const wavefront steering = d_manifold.at(peak);
            const added_fit added({d_manifold, chosen}, d_basis.vectors,
                                  std::vector<double>(d_rank, 1));
            const double allowed = chosen.empty() ? first_peak_misfit : later_peak_misfit;
            const bool fits = -spectrum(steering) < allowed && added(steering) > least_new_signal;
            chosen.push_back(peak);
            if (chosen.size() > d_rank || !are_distinct(chosen) || !(fits || takes_any)) {
                chosen.pop_back();
            }
        }
        return chosen.size() < d_rank ? centred(chosen) : chosen;
    }

    /// Coherent waves share an eigenvector, which then is no steering vector, but is in the span of
    /// theirs. This takes more waves than MUSIC found if they explain the subspace clearly better.
    azimuth_list with_coherent_waves(azimuth_list best) const
    {
        azimuth_list fit = best;
        for (std::size_t count = std::max(d_rank, best.size() + 1);
             count <= d_rank + most_coherent_copies && spare_equations(count) >= 1; ++count) {
            const double before = sensor_error(best);
            const bool is_plausible = before < most_sensor_error;
            if (is_plausible && (spare_equations(count) < 2 || count > best.size() + 1)) {
                break;
            }
            fit = fitted(fit, count);
            const double gain = is_plausible ? beyond_chance_gain : clear_gain;
            if (sensor_error(fit) < std::min(before / gain, most_sensor_error) &&
                are_distinct(fit) && are_over_threshold(fit)) {
                best = fit;
            }
        }
        return best;
    }

    /// Weighted subspace fitting with `count` waves, of which `start` has the first.
    azimuth_list fitted(const azimuth_list& start, std::size_t count) const
    {
        azimuth_list best = first_fit(start, count);
        const bool refines = start.size() >= d_rank && sensor_error(start) < most_sensor_error;
        for (int turn = 0; turn < restarts && !refines && !is_exact(best); ++turn) {
            const azimuth_list other =
                first_fit({d_manifold.folded(360.0 * turn / restarts)}, count);
            best = misfit(other) < misfit(best) ? other : best;
        }
        return settled(best, most_sweeps);
    }

    /// The error in the sensors' gains that would leave this fit's misfit.
    double sensor_error(const azimuth_list& azimuths) const
    {
        return misfit(azimuths) * double(d_basis.values.size()) / spare_equations(azimuths.size());
    }

    bearings measured(const azimuth_list& azimuths) const
    {
        double weight = 0;
        double mean_noise = 0;
        const double noise = d_basis.noise(d_rank);
        for (const double each : d_basis.weights) {
            weight += each * each;
            mean_noise += each > 0 ? noise / (each * each * double(d_basis.values.size())) : 0;
        }
        std::vector<std::pair<double, double>> sources;
        for (std::size_t k = 0; k < azimuths.size(); ++k) {
            const double power = power_of_wave(azimuths, k) / weight;
            sources.emplace_back(10 * std::log10(std::max(power / mean_noise, 1e-10)), azimuths[k]);
        }
        std::sort(sources.rbegin(), sources.rend());
        bearings found;
        for (const auto& [snr, azimuth] : sources) {
            found.snrs.push_back(snr);
            found.azimuths.push_back(azimuth);
        }
        found.mismatch =
            d_trust[0] * wave_span(d_manifold, azimuths).share_outside(d_basis.vectors[0]);
        return found;
    }

private:
    /// On all sensors together, from the beam that passes wave k and nulls the others.
    double power_of_wave(const azimuth_list& azimuths, std::size_t k) const
    {
        const wavefront beam =
            wave_span(d_manifold, azimuths, k).outside(d_manifold.at(azimuths[k]));
        double power = 0;
        for (std::size_t i = 0; i < d_rank; ++i) {
            power +=
                (d_basis.values[i] - d_basis.noise(d_rank)) * likeness(d_basis.vectors[i], beam);
        }
        return power / std::max(likeness(beam, beam), least_novelty * least_novelty);
    }

    added_fit gain_beside(const azimuth_list& azimuths, std::size_t except = SIZE_MAX) const
    {
        return {{d_manifold, azimuths, except}, d_basis.vectors, d_trust};
    }

    /// Adds waves where they explain most, and lets each look everywhere once more.
    azimuth_list first_fit(azimuth_list azimuths, std::size_t count) const
    {
        const auto best_beside = [&](std::size_t except) {
            const azimuth_list peaks = d_manifold.peaks(gain_beside(azimuths, except));
            return peaks.empty() ? 0 : peaks[0];
        };
        while (azimuths.size() < count) {
            azimuths.push_back(best_beside(SIZE_MAX));
        }
        for (std::size_t k = 0; k < count; ++k) {
            azimuths[k] = best_beside(k);
        }
        return settled(azimuths, trial_sweeps);
    }

    /// Alternating projection: each wave in turn climbs to where it adds most to the others.
    azimuth_list settled(azimuth_list azimuths, int sweeps) const
    {
        double moved = 360;
        for (; sweeps > 0 && moved > settled_degrees; --sweeps) {
            moved = 0;
            for (std::size_t k = 0; k < azimuths.size(); ++k) {
                const double next = d_manifold.climb(gain_beside(azimuths, k), azimuths[k]);
                moved = std::max(moved, std::abs(std::remainder(next - azimuths[k], 360)));
                azimuths[k] = next;
            }
        }
        return azimuths;
    }

    double misfit(const azimuth_list& azimuths) const
    {
        const wave_span span(d_manifold, azimuths);
        double sum = 0;
        for (std::size_t i = 0; i < d_rank; ++i) {
            sum += d_trust[i] * span.share_outside(d_basis.vectors[i]);
        }
        return sum;
    }

    /// The complex equations that a fit of `count` waves has beyond its unknowns.
    double spare_equations(std::size_t count) const
    {
        const auto waves = static_cast<double>(count);
        return double(d_rank) * (double(d_basis.values.size()) - waves) - waves / 2;
    }

    bool is_exact(const azimuth_list& azimuths) const
    {
        return spare_equations(azimuths.size()) > 0 &&
               sensor_error(azimuths) < usual_sensor_error / beyond_chance_gain;
    }

    /// A source that is spread in angle takes a second dimension, and has a MUSIC peak at each of
    /// its edges. With one dimension for each source, the peak is in its middle.
    azimuth_list centred(azimuth_list azimuths) const
    {
        const spatial_spectrum spectrum("music", d_basis, azimuths.size());
        for (double& azimuth : azimuths) {
            const double middle = d_manifold.climb(spectrum, azimuth);
            if (-spectrum(d_manifold.at(middle)) < most_sensor_error &&
                !are_distinct({azimuth, middle})) {
                azimuth = middle;
            }
        }
        return azimuths;
    }

    bool are_over_threshold(const azimuth_list& azimuths) const
    {
        for (std::size_t k = 0; k < azimuths.size(); ++k) {
            if (power_of_wave(azimuths, k) < d_least_power) {
                return false;
            }
        }
        return true;
    }

    bool are_distinct(const azimuth_list& azimuths) const
    {
        for (std::size_t k = 0; k < azimuths.size(); ++k) {
            const wavefront steering = d_manifold.at(azimuths[k]);
            for (std::size_t j = 0; j < k; ++j) {
                if (likeness(steering, d_manifold.at(azimuths[j])) > 1 - least_difference) {
                    return false;
                }
            }
        }
        return true;
    }

    const eigenbasis& d_basis;
    std::size_t d_rank;
    const array_manifold& d_manifold;
    double d_least_power;
    std::vector<double> d_trust; // of each signal eigenvector, from 0 to 1
};

} // namespace

bearings find_plane_waves(const signal_subspace& signal, array_manifold& manifold,
                          std::optional<std::size_t> count)
{
    if (signal.rank == 0) {
        return {};
    }
    manifold.set_weights(signal.basis.weights);
    const wave_search search(signal, manifold);
    if (count) {
        const azimuth_list peaks = search.music(true);
        return search.measured(peaks.size() == *count ? peaks : search.fitted(peaks, *count));
    }
    return search.measured(search.with_coherent_waves(search.music(false)));
}

spatial_spectrum::spatial_spectrum(const std::string& method, eigenbasis basis, std::size_t rank)
    : d_basis(std::move(basis)), d_gains(d_basis.values), d_is_reciprocal(method != "bartlett")
{
    for (std::size_t i = 0; d_is_reciprocal && i < d_gains.size(); ++i) {
        d_gains[i] = method == "capon" ? 1 / d_gains[i] : i < rank ? 0 : 1;
    }
}

double spatial_spectrum::operator()(const wavefront& steering) const
{
    double form = 0;
    for (std::size_t i = 0; i < d_gains.size(); ++i) {
        form += d_gains[i] > 0 ? d_gains[i] * likeness(d_basis.vectors[i], steering) : 0;
    }
    return d_is_reciprocal ? -form : form;
}

double spatial_spectrum::power(const wavefront& steering) const
{
    const double form = std::abs((*this)(steering));
    // A noiseless MUSIC peak would be infinite.
    return d_is_reciprocal ? 1 / std::max(form, 1e-12 * d_gains.back()) : form;
}

bearings moved_to_peaks(const bearings& sources, const spatial_spectrum& spectrum,
                        const array_manifold& manifold)
{
    bearings moved{{}, {}, sources.mismatch};
    for (std::size_t k = 0; k < sources.azimuths.size(); ++k) {
        const double peak = manifold.climb(spectrum, sources.azimuths[k]);
        const auto likeness_to = [&](double azimuth) {
            return likeness(manifold.at(peak), manifold.at(azimuth));
        };
        const bool is_taken =
            std::any_of(moved.azimuths.begin(), moved.azimuths.end(),
                        [&](double other) { return likeness_to(other) > 1 - least_difference; });
        if (!is_taken && likeness_to(sources.azimuths[k]) > main_lobe) {
            moved.azimuths.push_back(peak);
            moved.snrs.push_back(sources.snrs[k]);
        }
    }
    return moved;
}

} // namespace gr::ortho

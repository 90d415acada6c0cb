// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/subband_signature.h"

#include "dsp/input_guard.h"

namespace gr::ortho
{
namespace
{

// The scan around the array moves no sensor's phase by more than this from one azimuth to the
// next, in radians. Bins share a table while their phases differ by a fifth of it.
constexpr double scan_step = 0.1;
constexpr std::size_t least_scan = 72;
constexpr std::size_t max_scan = 1440;

// The share of a steering vector that errors of 0.5 dB and 5 degrees put outside the true one.
constexpr double sensor_error = 0.01;
constexpr double largest_error = 5 * sensor_error;
// Keeps a fit that is perfect by chance from deciding.
constexpr double least_misfit = 0.002;
// Another direction must fit this much better than the look direction to claim a source.
constexpr double benefit_of_doubt = 3;
// A fall between eigenvalues that unequal noise does not explain.
constexpr double clear_gap = 4;
// A sensor that hears the sources this far under the median is taken to have a low gain.
constexpr double deaf_below = 0.1;
// In a room, what it takes for the talker to count as a plane wave.
constexpr double plane_wave_share = 0.95;
constexpr double plane_wave_gap = 10;

} // namespace

subband_signature::subband_signature(const subband_layout& layout)
    : d_in_room(layout.signal == "speech"), d_delays(layout.positions),
      d_steering(d_delays.size(), candidates + (d_in_room ? 0 : max_scan)),
      d_coordinates(d_steering), d_rest(d_steering), d_overlap(1, candidates + max_scan),
      d_shares(2, candidates + max_scan), d_gains(d_delays.size()), d_sorted(d_delays.size()),
      d_factors(d_delays.size()), d_fits(d_delays.size())
{
    for (vector3& at : d_delays) {
        for (std::size_t axis = 0; axis < 3; ++axis) {
            at[axis] /= layout.speed.value_or(speed_of_light);
            d_centroid[axis] += at[axis] / static_cast<double>(d_delays.size());
        }
    }
    for (vector3& at : d_delays) {
        std::transform(at.begin(), at.end(), d_centroid.begin(), at.begin(), std::minus<>());
        d_radius = std::max(d_radius, std::sqrt(inner(at, at)));
    }
    // A delay also shifts the wave under the window, whose slope is pi / fft_size of its height.
    const double shift =
        d_radius * layout.sample_rate / static_cast<double>(layout.fft_size.value_or(1));
    d_smear = std::pow(M_PI * shift, 2) / 2;
}

void subband_signature::aim(const subband_settings& settings)
{
    d_settings = settings;
    d_tabulated.reset();
}

bool subband_signature::find(const subband_spectrum& spectrum, const sensor_list& sensors,
                             double frequency, wide_bins signature)
{
    if (spectrum.sources() == 0 || d_settings.signal_under_noise) {
        return false;
    }
    tabulate(frequency);
    const double length = estimate_gains(spectrum);
    project(spectrum, sensors);
    const std::size_t rank = d_in_room ? plane_wave_rank(spectrum) : signal_rank(spectrum);
    if (rank == 0) {
        return false;
    }
    // Phases about the centroid do not depend on the candidate, so all bins keep in step.
    const complex to_origin =
        std::polar(length, 2 * M_PI * frequency * inner(d_centroid, unit_vector(d_settings.look)));
    for (std::size_t i = 0; i < spectrum.size(); ++i) {
        signature.set(i, i < rank ? to_origin * d_coordinates[i][d_fits[rank - 1].candidate] : 0);
    }
    return true;
}

void subband_signature::tabulate(double frequency)
{
    const double quantum = scan_step / 5 / (2 * M_PI * d_radius);
    frequency = std::round(frequency / quantum) * quantum;
    if (d_tabulated == frequency) {
        return;
    }
    d_tabulated = frequency;
    const double needed = 4 * M_PI * M_PI * std::abs(frequency) * d_radius / scan_step;
    const double scan = std::clamp<double>(std::ceil(needed), least_scan, max_scan);
    d_columns = candidates + (d_in_room ? 0 : static_cast<std::size_t>(scan));
    for (std::size_t column = 0; column < d_columns; ++column) {
        const auto index = static_cast<double>(column);
        direction toward = d_settings.look;
        toward.azimuth += column < candidates
                              ? d_settings.pointing_tolerance * (2 * index / (candidates - 1) - 1)
                              : 360 * (index - candidates + 0.5) / scan;
        const vector3 unit = unit_vector(toward);
        for (std::size_t m = 0; m < d_delays.size(); ++m) {
            d_steering[m].set(column,
                              std::polar(1.0, 2 * M_PI * frequency * inner(d_delays[m], unit)));
        }
    }
}

/// Scales d_gains to unit length, and returns the length that they had.
double subband_signature::estimate_gains(const subband_spectrum& spectrum)
{
    const std::size_t size = spectrum.size();
    for (std::size_t m = 0; m < size; ++m) {
        double heard = 0;
        for (std::size_t i = 0; i < spectrum.sources(); ++i) {
            heard += power_of(spectrum.vector(i)[m]) * (spectrum.power(i) - spectrum.noise());
        }
        d_gains[m] = d_sorted[m] = heard;
    }
    std::nth_element(d_sorted.data(), d_sorted.data() + size / 2, d_sorted.data() + size);
    const double median = d_sorted[size / 2];
    double total = 0;
    for (std::size_t m = 0; m < size; ++m) {
        d_gains[m] = d_gains[m] < deaf_below * median ? d_gains[m] / median : 1;
        total += d_gains[m];
    }
    for (std::size_t m = 0; m < size; ++m) {
        d_gains[m] = std::sqrt(d_gains[m] / total);
    }
    return std::sqrt(total);
}

void subband_signature::project(const subband_spectrum& spectrum, const sensor_list& sensors)
{
    std::array<wide_bins, max_inputs> rows{};
    std::transform(sensors.begin(), sensors.end(), rows.begin(),
                   [&](std::size_t m) { return d_steering[m]; });
    std::array<double, candidates> held{};
    for (std::size_t i = 0; i < spectrum.sources(); ++i) {
        for (std::size_t m = 0; m < spectrum.size(); ++m) {
            d_factors[m] = spectrum.vector(i)[m] * d_gains[m];
        }
        d_simd.combine(d_coordinates[i], nullptr,
                       {rows.data(), d_factors.data(), spectrum.size(), 0}, d_columns);
        for (std::size_t column = 0; column < candidates; ++column) {
            held[column] += power_of(d_coordinates[i][column]);
        }
        const std::size_t best = std::max_element(held.begin(), held.end()) - held.begin();
        d_fits[i] = {best, std::min(held[best], 1.0)};
    }
}

/// Reverberation gives every eigenvector a share of the talker, and then there is none to project
/// on. Returns 0 unless a few clear sources stand over a flat floor and hold the look direction.
std::size_t subband_signature::plane_wave_rank(const subband_spectrum& spectrum) const
{
    const double floor = clear_gap * (spectrum.noise() + d_smear * spectrum.power(0));
    for (std::size_t rank = 1; rank <= spectrum.sources(); ++rank) {
        if (d_fits[rank - 1].held > plane_wave_share &&
            spectrum.power(rank - 1) > plane_wave_gap * spectrum.power(rank) &&
            spectrum.power(rank) < floor) {
            return rank;
        }
    }
    return 0;
}

/// How many leading eigenvectors span the signal; 0 if it is absent.
std::size_t subband_signature::signal_rank(const subband_spectrum& spectrum)
{
    const std::size_t all = spectrum.sources();
    std::size_t clear = likeliest_rank(spectrum, 1, all);
    for (std::size_t rank = clear + 1; rank <= all; ++rank) {
        clear = spectrum.power(rank - 1) > clear_gap * spectrum.power(rank) ? rank : clear;
    }
    if (!is_among_sources(clear, spectrum.size())) {
        return all > clear && is_among_sources(all, spectrum.size()) ? all : 0;
    }
    // Weaker eigenvectors are left out only if they hold no more than errors could put there.
    std::size_t least = 1;
    while (d_fits[least - 1].held < d_fits[clear - 1].held - largest_error) {
        ++least;
    }
    return likeliest_rank(spectrum, least, clear);
}

/// The steering vector is taken as Gaussian, with one variance along the leading eigenvectors and
/// another along the rest. A gap between the eigenvalues there speaks for a rank too.
std::size_t subband_signature::likeliest_rank(const subband_spectrum& spectrum, std::size_t least,
                                              std::size_t most) const
{
    const auto size = static_cast<double>(spectrum.size());
    std::size_t best = least;
    double best_score = -HUGE_VAL;
    for (std::size_t rank = least; rank <= most; ++rank) {
        const double held = std::max(d_fits[rank - 1].held, least_misfit);
        const auto inside = static_cast<double>(rank);
        const double outside = size - inside;
        const double score = std::log(spectrum.power(rank - 1) / spectrum.power(rank)) -
                             inside * std::log(held / inside) -
                             outside * std::log((1 - held) / outside + sensor_error / size);
        if (score > best_score) {
            best_score = score;
            best = rank;
        }
    }
    return best;
}

/// Recursive MUSIC: take the direction that fits the leading eigenvectors best, remove it from
/// them, and go on until the look direction's turn comes or no source is left.
bool subband_signature::is_among_sources(std::size_t rank, std::size_t size)
{
    double* outside = d_shares[0].re;
    double* inside = d_shares[1].re;
    d_simd.powers(outside, d_coordinates.rows(), rank, d_columns);
    const double floor =
        least_misfit * static_cast<double>(size - rank) / static_cast<double>(size);
    std::transform(outside, outside + d_columns, outside,
                   [&](double held) { return 1 - held + floor; });
    for (std::size_t i = 0; i < rank; ++i) {
        d_rest[i].copy_from(d_coordinates[i], d_columns);
    }
    for (std::size_t found = 0; found < rank; ++found) {
        d_simd.powers(inside, d_rest.rows(), rank, d_columns);
        std::size_t best = 0;
        double best_ratio = 0;
        for (std::size_t column = 0; column < d_columns; ++column) {
            const double claim = inside[column] * (column < candidates ? benefit_of_doubt : 1);
            if (claim > best_ratio * outside[column]) {
                best_ratio = claim / outside[column];
                best = column;
            }
        }
        if (best < candidates) {
            return inside[best] > outside[best];
        }
        remove_direction(best, rank);
    }
    return false;
}

void subband_signature::remove_direction(std::size_t column, std::size_t rank)
{
    const double length = std::sqrt(d_shares[1].re[column]);
    for (std::size_t i = 0; i < rank; ++i) {
        d_factors[i] = d_rest[i][column] / length;
    }
    d_simd.combine(d_overlap[0], nullptr, {d_rest.rows(), d_factors.data(), rank, 0}, d_columns);
    for (std::size_t i = 0; i < rank; ++i) {
        d_simd.add_scaled(d_rest[i], -d_factors[i], d_overlap[0], d_columns);
    }
}

} // namespace gr::ortho

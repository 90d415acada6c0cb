// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/direction_finder.h>

#include "beamform/direction_search.h"
#include "beamform/direction_window.h"
#include "dsp/arguments.h"
#include "dsp/geometry.h"
#include "dsp/sensor_monitor.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{
namespace
{

// Ten times what a calibrated array leaves.
constexpr double poor_mismatch = 0.1;
// A smaller change of frequency moves no bearing much. Radios repeat rx_freq with rounding.
constexpr double retune_share = 1e-3;
// A sensor 50 dB under the strongest is left out, also before the monitor's first verdict.
constexpr double dead_share = 1e-5;

bool is_even_line(const std::vector<vector3>& at)
{
    double spacing = 0;
    double bend = 0;
    for (std::size_t axis = 0; axis < 3; ++axis) {
        spacing += std::pow(at[1][axis] - at[0][axis], 2);
        for (std::size_t m = 2; m < at.size(); ++m) {
            bend += std::pow(at[m][axis] - 2 * at[m - 1][axis] + at[m - 2][axis], 2);
        }
    }
    return bend < 1e-4 * spacing;
}

const finder_settings& checked(const finder_settings& settings)
{
    validate_each(settings);
    const auto sensors = static_cast<long>(settings.positions.size());
    require_within("the number of sensors", sensors, 2, max_sensors);
    for (const vector3& at : settings.positions) {
        require_finite("the array's positions", at);
    }
    require(settings.num_sources.value_or(0) < sensors, "num_sources",
            settings.num_sources.value_or(0), "less than the number of sensors, ", sensors);
    require(settings.subarrays < sensors, "subarrays", settings.subarrays,
            "less than the number of sensors, ", sensors);
    require(settings.subarrays == 0 || is_even_line(settings.positions), "subarrays",
            settings.subarrays, "0 unless the sensors are evenly spaced in a line, in order");
    require(settings.window >= 2 * sensors, "window", settings.window,
            "at least twice the number of sensors, ", sensors);
    return settings;
}

} // namespace

struct direction_finder::state {
    explicit state(const finder_settings& given)
        : settings(checked(given)), sensors(given.positions.size()), manifold(given),
          guard(sensors, 1), monitor(sensors), chunk(sensors, chunk_size),
          window(sensors, given.window), gathered_at(given.frequency)
    {
    }

    void learn(std::size_t n);
    std::vector<double> live_sensors(const sensor_covariance& matrix) const;
    void search();

    finder_settings settings;
    std::size_t sensors;
    array_manifold manifold;
    input_guard<std::complex<float>> guard;
    sensor_monitor monitor;
    simd::planes<std::complex<float>> chunk;
    covariance_window window;
    double gathered_at; // the frequency at which the window began

    bool is_stale = false; // samples or settings have changed since the last search
    bearings found;
    std::optional<spatial_spectrum> spectrum;
};

void direction_finder::state::learn(std::size_t n)
{
    for (std::size_t from = 0; from < n;) {
        const auto [length, learnable] = guard.run_at(from);
        if (learnable) {
            window.add(chunk.rows(), from, length);
        }
        from += length;
    }
    monitor.observe(guard.energies(), guard.active_instants(), n);
    // A sensor that is back has a gap in its share of the window.
    if ((guard.muted() & ~monitor.dead()).any()) {
        window.clear();
    }
    guard.mute(monitor.dead());
    is_stale = true;
}

std::vector<double> direction_finder::state::live_sensors(const sensor_covariance& matrix) const
{
    std::vector<double> alive(sensors);
    for (std::size_t m = 0; m < sensors; ++m) {
        alive[m] = guard.muted()[m] ? 0 : matrix[m][m].real();
    }
    const double least = dead_share * *std::max_element(alive.begin(), alive.end());
    for (double& each : alive) {
        each = each > least ? 1 : 0;
    }
    return alive;
}

void direction_finder::state::search()
{
    found = {};
    spectrum.reset();
    // With fewer snapshots, the least eigenvalues say nothing of the noise.
    if (window.snapshots() < 2 * sensors) {
        return;
    }
    const sensor_covariance matrix = window.mean();
    const std::vector<double> alive = live_sensors(matrix);
    const auto usable = static_cast<std::size_t>(std::count(alive.begin(), alive.end(), 1.0));
    if (usable < 2) {
        return;
    }
    std::optional<std::size_t> count;
    if (settings.num_sources) {
        count = std::min<std::size_t>(*settings.num_sources, usable - 1);
    }
    signal_subspace signal =
        find_signal_subspace(matrix, alive, static_cast<double>(window.snapshots()),
                             std::pow(10, settings.threshold / 10), count.value_or(usable));
    if (count && signal.rank == 0) {
        signal.rank = *count;
    }
    found = find_plane_waves(signal, manifold, count);

    const bool smooths = settings.subarrays > 0 && usable == sensors;
    const bool is_plain_music = settings.method == "music" && !smooths;
    eigenbasis basis = is_plain_music ? signal.basis
                       : smooths      ? smoothed_basis(matrix, settings.subarrays)
                                      : eigenbasis(matrix, alive);
    const std::size_t rank =
        smooths ? std::min(found.azimuths.size(), basis.values.size() - 1) : signal.rank;
    spectrum.emplace(settings.method, std::move(basis), rank);
    manifold.set_weights(spectrum->weights());
    if (!is_plain_music) {
        found = moved_to_peaks(found, *spectrum, manifold);
    }
}

direction_finder::direction_finder(const finder_settings& settings)
    : d_state(std::make_unique<state>(settings))
{
}

direction_finder::direction_finder(const direction_finder& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

direction_finder::~direction_finder() = default;

void direction_finder::process(const std::complex<float>* const* in, std::size_t n)
{
    const simd::flush_denormals flushing;
    state& own = *d_state;
    for (std::size_t done = 0; done < n;) {
        const std::size_t until_verdict = adapt() ? own.monitor.until_verdict() : chunk_size;
        const std::size_t count = std::min({n - done, chunk_size, until_verdict});
        own.guard.admit(in, done, count, own.chunk.rows(), 0);
        if (adapt()) {
            own.learn(count);
        }
        done += count;
    }
}

const bearings& direction_finder::find()
{
    if (d_state->is_stale) {
        d_state->search();
        d_state->is_stale = false;
    }
    return d_state->found;
}

std::optional<double> direction_finder::picked()
{
    const std::vector<double>& azimuths = find().azimuths;
    if (azimuths.empty()) {
        return {};
    }
    const double near = d_state->manifold.folded(settings().pick.value_or(azimuths[0]));
    const auto distance = [&](double azimuth) {
        return std::abs(std::remainder(azimuth - near, 360));
    };
    const double nearest =
        *std::min_element(azimuths.begin(), azimuths.end(),
                          [&](double a, double b) { return distance(a) < distance(b); });
    return distance(nearest) <= settings().pick_range ? std::optional(nearest) : std::nullopt;
}

std::vector<double> direction_finder::spectrum()
{
    find();
    std::vector<double> levels(360);
    if (const auto& shape = d_state->spectrum) {
        for (std::size_t i = 0; i < levels.size(); ++i) {
            levels[i] = shape->power(d_state->manifold.at(static_cast<double>(i) - 180));
        }
        const double highest = *std::max_element(levels.begin(), levels.end());
        for (double& level : levels) {
            level = 10 * std::log10(level / highest);
        }
    }
    return levels;
}

const finder_settings& direction_finder::settings() const { return d_state->settings; }

void direction_finder::set_settings(const finder_settings& settings)
{
    state& own = *d_state;
    checked(settings);
    require(settings.positions == own.settings.positions && settings.speed == own.settings.speed,
            "one of positions and speed", "new", "as when the finder was made");
    if (settings.frequency != own.settings.frequency ||
        settings.elevation != own.settings.elevation) {
        own.manifold = array_manifold(settings);
    }
    if (std::abs(settings.frequency - own.gathered_at) > retune_share * own.gathered_at) {
        own.window.clear();
        own.gathered_at = settings.frequency;
    }
    own.window.set_length(settings.window);
    own.settings = settings;
    own.is_stale = true;
}

void direction_finder::reset()
{
    d_state->guard.reset();
    d_state->monitor.reset();
    d_state->window.clear();
    d_state->gathered_at = settings().frequency;
    d_state->search();
}

std::size_t direction_finder::num_inputs() const { return d_state->sensors; }

std::uint64_t direction_finder::bad_samples() const { return d_state->guard.bad_samples(); }

std::vector<std::size_t> direction_finder::dead_inputs() const
{
    std::vector<std::size_t> dead;
    for (std::size_t m = 0; m < d_state->sensors; ++m) {
        if (d_state->guard.muted()[m]) {
            dead.push_back(m);
        }
    }
    return dead;
}

std::vector<notice> direction_finder::notices() const
{
    if (d_state->found.mismatch <= poor_mismatch) {
        return {};
    }
    return {{"mismatch",
             text("plane waves explain only ", std::lround(100 * (1 - d_state->found.mismatch)),
                  "% of the strongest signal, so bearings may be wrong or missing; calibrate the "
                  "receivers, and check the channel order, positions, frequency and elevation")}};
}

} // namespace gr::ortho::kernel

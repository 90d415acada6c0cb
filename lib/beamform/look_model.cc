// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/look_model.h"

#include "dsp/geometry.h"

namespace gr::ortho
{
namespace
{

using signature = look_model::signature;

// Radians RMS between neighbouring candidates. A wave between two then fits better than the
// errors of a calibrated array allow.
constexpr double phase_step = 0.07;
// These bound the work for large arrays, whose sources are told apart even on a coarse grid.
constexpr double max_steps_to_tolerance = 32;
constexpr double max_steps_on_two_axes = 8;
constexpr double max_on_circle = 1024;
constexpr int on_sphere = 1024;
// Across a wider band than this share of the frequency, a source has more than one signature.
constexpr double max_relative_bandwidth = 0.05;

/// The RMS change of the sensors' phases, less their mean, when the unit vector moves by `shift`.
double phase_spread(const steering& aim, const vector3& shift)
{
    double sum = 0;
    double squares = 0;
    for (const vector3& at : aim.positions) {
        const double phase = 2 * M_PI * aim.frequency / aim.speed * inner(at, shift);
        sum += phase;
        squares += phase * phase;
    }
    const auto count = static_cast<double>(aim.positions.size());
    return std::sqrt(std::max(0.0, squares / count - sum * sum / (count * count)));
}

double steps_to(const steering& aim, direction edge)
{
    vector3 shift = unit_vector(edge);
    const vector3 look = unit_vector(aim.look);
    std::transform(shift.begin(), shift.end(), look.begin(), shift.begin(), std::minus<>());
    return std::floor(phase_spread(aim, shift) / phase_step * 2 + 0.5);
}

std::vector<direction> within_tolerance(const steering& aim)
{
    const auto [azimuth, elevation] = aim.look;
    const double up = aim.pointing_tolerance;
    const double across = std::min(180.0, up / std::abs(std::cos(elevation * M_PI / 180)));
    const double rise = std::max(steps_to(aim, {azimuth, elevation + up}),
                                 steps_to(aim, {azimuth, elevation - up}));
    const double turn = std::max(steps_to(aim, {azimuth + across, elevation}),
                                 steps_to(aim, {azimuth - across, elevation}));
    // A horizontal array that looks at the horizon hardly senses elevation.
    const auto rows =
        static_cast<int>(rise < turn / 8 ? 0
                                         : std::min(rise, turn > 0 ? max_steps_on_two_axes
                                                                   : max_steps_to_tolerance));
    const auto columns =
        static_cast<int>(std::min(turn, rows > 0 ? max_steps_on_two_axes : max_steps_to_tolerance));
    std::vector<direction> directions{aim.look};
    for (int row = -rows; row <= rows; ++row) {
        for (int column = -columns; column <= columns; ++column) {
            if (row != 0 || column != 0) {
                directions.push_back({azimuth + across * column / std::max(columns, 1),
                                      elevation + up * row / std::max(rows, 1)});
            }
        }
    }
    return directions;
}

/// The horizon, and the whole sphere if the array or the look direction leaves its plane.
void add_all_around(const steering& aim, std::vector<direction>& directions)
{
    const double spread = std::max(phase_spread(aim, {1, 0, 0}), phase_spread(aim, {0, 1, 0}));
    const auto count =
        static_cast<int>(std::min(max_on_circle, 16 + 2 * M_PI * spread / phase_step));
    for (int i = 0; i < count; ++i) {
        directions.push_back({360.0 * i / count - 180, 0});
    }
    if (phase_spread(aim, {0, 0, 1}) < phase_step && std::abs(aim.look.elevation) < 10) {
        return;
    }
    const double golden_angle = 180 * (3 - std::sqrt(5.0)); // spreads the points evenly
    for (int i = 0; i < on_sphere; ++i) {
        directions.push_back({std::remainder(golden_angle * i, 360),
                              std::asin((2 * i + 1.0) / on_sphere - 1) * 180 / M_PI});
    }
}

} // namespace

template <class T>
std::optional<look_model> make_look_model(const constraint_set<T>& constraints, std::size_t taps,
                                          const steering* aim)
{
    const bool is_wideband = aim ? aim->sample_rate.has_value() : taps > 1;
    if (is_wideband && !(aim && aim->nulls.empty() &&
                         *aim->sample_rate <= max_relative_bandwidth * aim->frequency)) {
        return std::nullopt;
    }
    const std::size_t sensors = constraints.columns.front().size() / taps;
    const std::size_t middle = (taps - 1) / 2;
    std::vector<signature> passed;
    std::vector<signature> nulled;
    look_model::complex gain;
    for (std::size_t j = middle; j < constraints.columns.size(); j += taps) {
        // Wideband constraints are orthogonalized, which leaves rounding in a zero response.
        const bool is_passed = std::abs(constraints.response[j]) > (is_wideband ? 1e-9 : 0);
        signature& column = (is_passed ? passed : nulled).emplace_back();
        for (std::size_t m = 0; m < sensors; ++m) {
            column.emplace_back(constraints.columns[j][m * taps + middle]);
        }
        gain = is_passed ? conjugate(constraints.response[j]) : gain;
    }
    if (passed.size() != 1) {
        return std::nullopt;
    }

    std::vector<direction> directions = aim ? within_tolerance(*aim) : std::vector<direction>{};
    const std::size_t num_wanted = std::max<std::size_t>(directions.size(), 1);
    if (aim) {
        add_all_around(*aim, directions);
    }
    // One sensor's own excess noise is a source too, with that sensor alone as its signature.
    const std::size_t count = aim ? directions.size() + sensors : 1;
    simd::planes<look_model::complex> candidates(sensors, count);
    simd::planes<double> powers(sensors, count);
    for (std::size_t i = 0; i < directions.size(); ++i) {
        const std::vector<double> seconds = advances(*aim, directions[i]);
        for (std::size_t m = 0; m < sensors; ++m) {
            candidates[m].set(i, std::polar(1.0, 2 * M_PI * aim->frequency * seconds[m]));
        }
    }
    for (std::size_t m = 0; m < sensors; ++m) {
        candidates[m].set(aim ? directions.size() + m : 0, aim ? 1 : passed[0][m]);
        for (std::size_t i = 0; i < count; ++i) {
            powers[m].set(i, std::norm(candidates[m][i]));
        }
    }
    return look_model{passed[0],         gain,  nulled,     std::move(candidates),
                      std::move(powers), count, num_wanted, directions};
}

template std::optional<look_model> make_look_model(const constraint_set<float>&, std::size_t,
                                                   const steering*);
template std::optional<look_model> make_look_model(const constraint_set<std::complex<float>>&,
                                                   std::size_t, const steering*);

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/householder.h"
#include "beamform/wideband_nulls.h"
#include "dsp/arguments.h"
#include "dsp/geometry.h"

namespace gr::ortho
{
namespace
{

using complex = std::complex<double>;
using pattern = std::vector<complex>; // one entry for each sensor

constexpr double max_advance_samples = 4096;

void validate(const steering& aim, bool complex_samples)
{
    validate_each(aim);
    require_array_size(static_cast<long>(aim.positions.size()), aim.taps);
    for (const vector3& at : aim.positions) {
        require_finite("the array's positions", at);
    }
    if (!complex_samples) {
        require(aim.frequency == 0, "frequency", aim.frequency, "0 for real samples");
        require(aim.sample_rate.has_value(), "sample_rate", "unset", "given for real samples");
    }
    if (aim.sample_rate) {
        const double reach = largest_advance(aim) * *aim.sample_rate;
        require(reach <= max_advance_samples, "the array's reach from its origin, in samples,",
                reach, "at most ", max_advance_samples, "; positions are in metres");
    } else {
        require(aim.frequency > 0, "frequency", aim.frequency,
                "above 0 unless sample_rate is given");
        require(aim.taps == 1, "taps", aim.taps, "1 unless sample_rate is given");
    }
    require(aim.nulls.size() < aim.positions.size(), "the number of nulls", aim.nulls.size(),
            "less than the number of sensors, ", aim.positions.size());
    for (const direction null : aim.nulls) {
        require_within("a null's azimuth", null.azimuth, -720, 720);
        require_within("a null's elevation", null.elevation, -90, 90);
    }
}

pattern steering_vector(const steering& aim, direction toward)
{
    pattern phases;
    for (const double seconds : advances(aim, toward)) {
        phases.push_back(std::polar(1.0, 2 * M_PI * aim.frequency * seconds));
    }
    return phases;
}

/// Constraints on one tap of the sensors. One that follows from the others is left out, and one
/// that contradicts them is refused by name.
class spatial_constraints
{
public:
    /// `column` has entries of magnitude about 1 or less.
    void add(const pattern& column, complex gain, const std::string& name)
    {
        pattern rest = column;
        complex rest_gain = gain;
        for (std::size_t j = 0; j < orthonormal.columns.size(); ++j) {
            const complex overlap = inner_product(orthonormal.columns[j], rest);
            for (std::size_t m = 0; m < rest.size(); ++m) {
                rest[m] -= overlap * orthonormal.columns[j][m];
            }
            rest_gain -= std::conj(overlap) * orthonormal.response[j];
        }
        const double length = std::sqrt(inner_product(rest, rest).real());
        const double relative = length / std::sqrt(static_cast<double>(rest.size()));
        if (relative < 1e-5 && std::abs(rest_gain) < 1e-4) {
            return;
        }
        // Meeting it would raise the noise by over 60 dB.
        if (std::abs(rest_gain) > 1e3 * relative) {
            throw std::invalid_argument(text("constraints clash: ", rest.size(),
                                             " sensors in these positions cannot give ", name,
                                             " together with ", listed(d_names)));
        }
        for (complex& entry : rest) {
            entry /= length;
        }
        orthonormal.columns.push_back(std::move(rest));
        orthonormal.response.push_back(rest_gain / length);
        as_asked.columns.push_back(column);
        as_asked.response.push_back(gain);
        d_names.push_back(name);
    }

    constraint_set<complex> as_asked;
    constraint_set<complex> orthonormal;

private:
    static complex inner_product(const pattern& a, const pattern& b)
    {
        complex sum = 0;
        for (std::size_t m = 0; m < a.size(); ++m) {
            sum += std::conj(a[m]) * b[m];
        }
        return sum;
    }

    std::vector<std::string> d_names;
};

/// Positions about the centroid, scaled to reach 1. Derivatives about any other point would also
/// have to hold the beam's phase still, which costs SINR for nothing.
std::pair<std::vector<vector3>, double> centred_and_radius(std::vector<vector3> positions)
{
    double radius = 1e-30;
    vector3 centroid{};
    for (const vector3& at : positions) {
        for (std::size_t axis = 0; axis < 3; ++axis) {
            centroid[axis] += at[axis] / static_cast<double>(positions.size());
        }
    }
    for (vector3& at : positions) {
        std::transform(at.begin(), at.end(), centroid.begin(), at.begin(), std::minus<>());
        radius = std::max(radius, std::sqrt(inner(at, at)));
    }
    for (vector3& at : positions) {
        std::transform(at.begin(), at.end(), at.begin(), [&](double x) { return x / radius; });
    }
    return {positions, radius};
}

// With phase k q.u, the derivatives of a are j k (q.u') a and (j k (q.u'') - k^2 (q.u')^2) a.
// Across a band k varies, so the second one's two terms must each vanish.
void add_derivatives(const steering& aim, bool in_azimuth, spatial_constraints& set)
{
    const long order = in_azimuth ? aim.derivatives : aim.elevation_derivatives;
    const std::string name = text(in_azimuth ? "derivatives=" : "elevation_derivatives=", order);
    const auto derivative = [&](int n) {
        return unit_vector(aim.look, in_azimuth ? n : 0, in_azimuth ? 0 : n);
    };
    const auto [positions, radius] = centred_and_radius(aim.positions);
    const double k = 2 * M_PI * aim.frequency * radius / aim.speed;

    pattern slope = steering_vector(aim, aim.look);
    pattern squared = slope;
    pattern bend = slope;
    for (std::size_t m = 0; m < positions.size(); ++m) {
        const double first = inner(positions[m], derivative(1));
        const double second = inner(positions[m], derivative(2));
        slope[m] *= first;
        squared[m] *= first * first;
        bend[m] *= aim.sample_rate ? second : complex(k * first * first, -second) / (1 + k);
    }
    if (order >= 1) {
        set.add(slope, 0, name);
    }
    if (order >= 2) {
        set.add(bend, 0, name + " (second order)");
    }
    if (order >= 2 && aim.sample_rate) {
        set.add(squared, 0, name + " (second order)");
    }
}

std::string described(direction toward)
{
    return text("azimuth ", toward.azimuth,
                toward.elevation == 0 ? "" : text(" and elevation ", toward.elevation));
}

/// Frost's constraints: each spatial one holds on every tap, with its gain on the middle tap.
template <class T>
constraint_set<T> on_every_tap(const constraint_set<complex>& spatial, std::size_t taps)
{
    const auto narrowed = [](complex value) -> wide_t<T> {
        if constexpr (is_complex<T>) {
            return value;
        } else {
            return value.real();
        }
    };
    constraint_set<T> set;
    for (std::size_t j = 0; j < spatial.columns.size(); ++j) {
        for (std::size_t k = 0; k < taps; ++k) {
            auto& column = set.columns.emplace_back(spatial.columns[j].size() * taps);
            for (std::size_t m = 0; m < spatial.columns[j].size(); ++m) {
                column[m * taps + k] = narrowed(spatial.columns[j][m]);
            }
            set.response.push_back(narrowed(k == (taps - 1) / 2 ? spatial.response[j] : 0));
        }
    }
    return set;
}

} // namespace

template <class T>
constraint_set<T> steering_constraints(const steering& aim)
{
    validate(aim, is_complex<T>);
    spatial_constraints spatial;
    spatial.add(steering_vector(aim, aim.look), 1, "the look direction at " + described(aim.look));
    add_derivatives(aim, true, spatial);
    add_derivatives(aim, false, spatial);
    if (aim.sample_rate && !aim.nulls.empty()) {
        auto set = on_every_tap<T>(spatial.orthonormal, aim.taps);
        add_wideband_nulls(aim, set);
        return set;
    }
    for (const direction null : aim.nulls) {
        spatial.add(steering_vector(aim, null), 0, "the null at " + described(null));
    }
    return on_every_tap<T>(spatial.as_asked, aim.taps);
}

template ORTHO_API constraint_set<float> steering_constraints(const steering&);
template ORTHO_API constraint_set<std::complex<float>> steering_constraints(const steering&);

} // namespace gr::ortho

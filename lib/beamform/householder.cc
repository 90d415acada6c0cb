// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/householder.h"

#include "dsp/arguments.h"

#include <array>

namespace gr::ortho
{
namespace
{

// A column that keeps less than this of its length is in the others' span, to float precision.
constexpr double dependent_below = 1e-6;
// Leaving out sensors is not worth more than 20 dB of noise gain.
constexpr double max_exclusion_cost = 100;

template <class T>
constraint_set<T> validated(constraint_set<T> set, long taps)
{
    const std::size_t count = set.columns.size();
    require(count > 0, "the number of columns of constraints", count, "at least 1");
    const auto rows = static_cast<long>(set.columns.front().size());
    require_within("taps", taps, 1, max_beam_taps);
    require(rows % taps == 0, "the number of rows of constraints", rows,
            "sensors x taps, and taps is ", taps);
    require(count <= set.columns.front().size(), "the number of constraints", count,
            "at most the number of weights, ", rows,
            " (constraints has a row for each weight and a column for each constraint)");
    require_array_size(rows / taps, taps);
    require(set.response.size() == count, "the length of response", set.response.size(), count,
            ", one for each column of constraints");
    for (const auto& column : set.columns) {
        require(static_cast<long>(column.size()) == rows, "the length of a column of constraints",
                column.size(), rows, " like the first");
        require_finite("constraints", column);
    }
    require_finite("response", set.response);
    require(std::any_of(set.response.begin(), set.response.end(),
                        [](auto gain) { return gain != 0.0; }),
            "response", "all zero", "nonzero somewhere, or the best beam is no beam");
    return set;
}

} // namespace

void require_array_size(long sensors, long taps)
{
    require_within("taps", taps, 1, max_beam_taps);
    require_within("the number of sensors", sensors, 2, max_sensors);
    require_within("sensors x taps", sensors * taps, 2, max_beam_weights);
}

template <class T>
householder<T>::householder(constraint_set<T> constraints, long taps)
    : d_constraints(validated(std::move(constraints), taps)), d_taps(taps),
      d_reflectors(num_fixed(), size()), d_work(num_fixed() + 1, size()), d_fixed(num_fixed()),
      d_quiescent_weights(size()), d_w_columns(num_fixed() * size()),
      d_v_rows(num_free() * num_fixed()), d_projections(num_fixed(), max_instants),
      d_streams(num_free() + 1, max_instants)
{
    if (const auto dependent = factor({})) {
        refuse_dependent(*dependent);
    }
    // With the guard's limit on samples, this keeps every output finite.
    require_within("the norm of the weights that constraints and response ask for",
                   std::sqrt(d_quiescent_power), 1e-10, 1e10);
    prepare_streaming();
}

template <class T>
householder<T> householder<T>::successor(constraint_set<T> constraints) const
{
    const std::size_t rows = constraints.columns.empty() ? size() : constraints.columns[0].size();
    require(rows == size(), "the number of rows of constraints", rows, size(), " as before");
    return {std::move(constraints), static_cast<long>(d_taps)};
}

template <class T>
void householder<T>::reflect(std::size_t i, simd::split<wide> v) const
{
    d_wide.add_scaled(v, -2.0 * d_wide.dot(d_reflectors[i], v, size()), d_reflectors[i], size());
}

// Q C = [R; 0], a column at a time, with R left in d_work. Then R^H fixed = f.
template <class T>
std::optional<std::size_t> householder<T>::factor(input_set excluded)
{
    d_quiescent_power = 0;
    for (std::size_t j = 0; j < num_fixed(); ++j) {
        const auto column = d_work[j];
        for (std::size_t row = 0; row < size(); ++row) {
            column.set(row, excluded[row / d_taps] ? wide{} : d_constraints.columns[j][row]);
        }
        const double length = std::sqrt(std::real(d_wide.dot(column, column, size())));
        for (std::size_t i = 0; i < j; ++i) {
            reflect(i, column);
        }

        const auto v = d_reflectors[j];
        v.copy_from(column, size());
        v.clear(j);
        const double rest = std::sqrt(std::real(d_wide.dot(v, v, size())));
        if (!(rest > dependent_below * length)) {
            return j;
        }
        const wide phase = v[j] == 0.0 ? wide{1} : v[j] / std::abs(v[j]);
        v.set(j, v[j] + phase * rest);
        d_wide.scale(v, 1 / std::sqrt(std::real(d_wide.dot(v, v, size()))), size());
        column.set(j, -phase * rest);

        wide remaining = d_constraints.response[j];
        for (std::size_t i = 0; i < j; ++i) {
            remaining -= conjugate(column[i]) * d_fixed[i];
        }
        d_fixed[j] = remaining / conjugate(column[j]);
        d_quiescent_power += power_of(d_fixed[j]);
    }
    return std::nullopt;
}

template <class T>
void householder<T>::refuse_dependent(std::size_t column) const
{
    // Back substitution in R tells which earlier columns make up this one.
    const auto target = d_work[column];
    const double length = std::sqrt(std::real(d_wide.dot(target, target, size())));
    std::vector<std::size_t> involved;
    for (std::size_t i = column; i-- > 0;) {
        if (std::abs(target[i]) > 1e-4 * length) {
            involved.insert(involved.begin(), i);
        }
        d_wide.add_scaled(target, -target[i] / d_work[i][i], d_work[i], i + 1);
    }
    require(!involved.empty(), text("column ", column, " of constraints"), "zero", "nonzero");
    throw std::invalid_argument(text(
        "constraints clash: column ", column, " is a combination of column",
        involved.size() > 1 ? "s " : " ", listed(involved),
        ", as when a null is on the look direction; the columns must be linearly independent"));
}

template <class T>
bool householder<T>::exclude(input_set sensors)
{
    factor({});
    const double full_power = d_quiescent_power;
    const bool possible = !factor(sensors) && d_quiescent_power <= max_exclusion_cost * full_power;
    if (!possible) {
        factor({});
    }
    prepare_streaming();
    return possible;
}

template <class T>
bool householder<T>::refit(std::size_t first, simd::split<wide> weights, input_set excluded)
{
    for (std::size_t j = first; j < num_fixed(); ++j) {
        d_constraints.response[j] = 0;
        for (std::size_t row = 0; row < size(); ++row) {
            d_constraints.response[j] += conjugate(column(j)[row]) * weights[row];
        }
    }
    if (factor(excluded)) {
        return false;
    }
    prepare_streaming();
    return true;
}

template <class T>
void householder<T>::prepare_streaming()
{
    const std::size_t p = num_fixed();
    const auto weights = d_work[0];
    d_work[p].clear(size());
    expand(d_work[p], weights);
    for (std::size_t row = 0; row < size(); ++row) {
        d_quiescent_weights[row] = static_cast<T>(weights[row]);
    }

    for (std::size_t i = 0; i < p; ++i) {
        // Reflection i subtracts v_i times 2 v_i^H Q_{i-1} ... Q_1 x, which is w_i^H x.
        weights.copy_from(d_reflectors[i], size());
        for (std::size_t earlier = i; earlier-- > 0;) {
            reflect(earlier, weights);
        }
        for (std::size_t row = 0; row < size(); ++row) {
            d_w_columns[i * size() + row] = static_cast<T>(2.0 * weights[row]);
        }
        for (std::size_t row = p; row < size(); ++row) {
            d_v_rows[(row - p) * p + i] = static_cast<T>(-conjugate(d_reflectors[i][row]));
        }
    }
}

template <class T>
void householder<T>::forward(simd::split<wide> v) const
{
    for (std::size_t i = 0; i < num_fixed(); ++i) {
        reflect(i, v);
    }
}

template <class T>
void householder<T>::expand(simd::split<wide> free, simd::split<wide> weights) const
{
    for (std::size_t i = 0; i < num_fixed(); ++i) {
        weights.set(i, d_fixed[i]);
    }
    (weights + num_fixed()).copy_from(free, num_free());
    for (std::size_t i = num_fixed(); i-- > 0;) {
        reflect(i, weights);
    }
}

// For each reflector, A <- A - v z^H - z v^H with z = 2 A v - 2 (v^H A v) v.
template <class T>
void householder<T>::conjugate_matrix(simd::planes<wide>& matrix, simd::split<wide> scratch) const
{
    const std::size_t n = size();
    const auto z = scratch;
    for (std::size_t i = 0; i < num_fixed(); ++i) {
        const auto v = d_reflectors[i];
        z.clear(n);
        for (std::size_t column = i; column < n; ++column) {
            d_wide.add_scaled(z, 2.0 * v[column], matrix[column], n);
        }
        d_wide.add_scaled(z, -std::real(d_wide.dot(v, z, n)), v, n);
        const std::array<simd::split<wide>, 2> both{v, z};
        for (std::size_t column = 0; column < n; ++column) {
            const std::array<wide, 2> factors{-z[column], -v[column]};
            d_wide.combine(matrix[column], matrix.rows() + column,
                           {both.data(), factors.data(), 2, 0}, n);
        }
    }
}

template <class T>
void householder<T>::transform(const simd::split<T>* snapshots, std::size_t offset, std::size_t n)
{
    const std::size_t p = num_fixed();
    d_simd.combine(quiescent(), nullptr, {snapshots, d_quiescent_weights.data(), size(), offset},
                   n);
    for (std::size_t i = 0; i < p; ++i) {
        d_simd.combine(d_projections[i], nullptr,
                       {snapshots, &d_w_columns[i * size()], size(), offset}, n);
    }
    for (std::size_t row = 0; row < num_free(); ++row) {
        const auto sensor = snapshots[p + row] + offset;
        d_simd.combine(blocked()[row], &sensor, {d_projections.rows(), &d_v_rows[row * p], p, 0},
                       n);
    }
}

template class householder<float>;
template class householder<std::complex<float>>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/wideband_nulls.h"

#include "dsp/arguments.h"
#include "dsp/geometry.h"

#include <Eigen/Eigenvalues>

namespace gr::ortho
{
namespace
{

// Where the delay-and-sum beam has this much power gain toward a null (near 0 Hz, or on a grating
// lobe), nulling would take huge weights.
constexpr double indistinct_above = 0.8;
// Constraints are added until the nulls' mean gain is this low,
constexpr double deep_enough = 1e-4;
// or they would raise the white-noise gain by more than this.
constexpr double max_noise_cost = 10;

/// The presteered snapshots of tones from one direction, across the band.
std::vector<Eigen::VectorXcd> tones_from(const steering& aim, direction null, bool both_sides)
{
    const auto sensors = static_cast<Eigen::Index>(aim.positions.size());
    const std::vector<double> of_null = advances(aim, null);
    const std::vector<double> of_look = advances(aim, aim.look);
    const double rate = *aim.sample_rate;
    const long count = (aim.taps + 16) * (both_sides ? 2 : 1);

    std::vector<Eigen::VectorXcd> tones;
    for (long bin = 0; bin < count; ++bin) {
        const double share = (static_cast<double>(bin) + 0.5) / static_cast<double>(count);
        const double offset = rate * (both_sides ? share - 0.5 : share / 2);
        Eigen::VectorXcd tone(sensors * aim.taps);
        std::complex<double> beam = 0;
        for (Eigen::Index m = 0; m < sensors; ++m) {
            const double turns = (aim.frequency + offset) * (of_null[m] - of_look[m]);
            beam += std::polar(1 / static_cast<double>(sensors), 2 * M_PI * turns);
            for (long k = 0; k < aim.taps; ++k) {
                const double delay = offset / rate * static_cast<double>(k);
                tone[m * aim.taps + k] =
                    std::polar(1.0, 2 * M_PI * (turns + aim.frequency * of_look[m] - delay));
            }
        }
        if (std::norm(beam) < indistinct_above) {
            tones.push_back(std::move(tone));
        }
    }
    if (tones.empty()) {
        throw std::invalid_argument(text("nulls clash: this array cannot tell the null at azimuth ",
                                         null.azimuth, " from the look direction at azimuth ",
                                         aim.look.azimuth, " anywhere in the band"));
    }
    return tones;
}

template <class Matrix>
Matrix all_tones(const steering& aim)
{
    constexpr bool complex = is_complex<typename Matrix::Scalar>;
    std::vector<Eigen::VectorXcd> tones;
    for (const direction null : aim.nulls) {
        const auto more = tones_from(aim, null, complex);
        tones.insert(tones.end(), more.begin(), more.end());
    }
    const auto count = static_cast<Eigen::Index>(tones.size());
    Matrix all(tones.front().size(), complex ? count : 2 * count);
    for (Eigen::Index j = 0; j < count; ++j) {
        if constexpr (complex) {
            all.col(j) = tones[j];
        } else {
            all.col(2 * j) = tones[j].real();
            all.col(2 * j + 1) = tones[j].imag();
        }
    }
    return all / std::sqrt(static_cast<double>(count));
}

} // namespace

// The mean gain toward the nulls is |A^H w|^2. Each leading singular vector of A, outside the
// constraints' span, gets the weight that makes this least.
template <class T>
void add_wideband_nulls(const steering& aim, constraint_set<T>& set)
{
    using matrix = Eigen::Matrix<wide_t<T>, Eigen::Dynamic, Eigen::Dynamic>;
    using column = Eigen::Matrix<wide_t<T>, Eigen::Dynamic, 1>;
    auto tones = all_tones<matrix>(aim);
    const Eigen::Index size = tones.rows();

    column leak = column::Zero(tones.cols());
    double weight_power = 0;
    for (std::size_t j = 0; j < set.columns.size(); ++j) {
        const Eigen::Map<const column> fixed(set.columns[j].data(), size);
        const column overlap = tones.adjoint() * fixed;
        leak += overlap * set.response[j];
        tones.noalias() -= fixed * overlap.adjoint();
        weight_power += power_of(set.response[j]);
    }

    const double max_power = max_noise_cost * weight_power;
    const Eigen::SelfAdjointEigenSolver<matrix> modes(tones.adjoint() * tones);
    const double rounding = 1e-9 * std::max(1.0, modes.eigenvalues().maxCoeff());
    double gain = leak.squaredNorm();
    for (Eigen::Index j = tones.cols() - 1; j >= 0 && modes.eigenvalues()[j] > rounding; --j) {
        const double singular = std::sqrt(modes.eigenvalues()[j]);
        const wide_t<T> part = modes.eigenvectors().col(j).dot(leak);
        weight_power += power_of(part / singular);
        // A strong mode is pinned even if it leaks nothing now, because adaptation could open it.
        const bool weak = modes.eigenvalues()[j] * max_power < deep_enough;
        if (weight_power > max_power || (gain < deep_enough && weak)) {
            break;
        }
        const column mode = tones * modes.eigenvectors().col(j) / singular;
        set.columns.emplace_back(mode.data(), mode.data() + size);
        set.response.push_back(-part / singular);
        gain -= power_of(part);
    }
    if (gain > 0.1) {
        throw std::invalid_argument(
            text("nulls clash: with ", aim.taps, " taps and these derivatives they would be only ",
                 std::round(-10 * std::log10(gain)), " dB deep; use more taps, or fewer nulls"));
    }
}

template void add_wideband_nulls(const steering&, constraint_set<float>&);
template void add_wideband_nulls(const steering&, constraint_set<std::complex<float>>&);

} // namespace gr::ortho

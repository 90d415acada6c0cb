// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Projections on sets of plane waves.

#include "beamform/direction_manifold.h"

namespace gr::ortho
{

using azimuth_list = std::vector<double>;

// A steering vector with less than this outside the others' span adds only rounding to it.
inline constexpr double least_novelty = 1e-5;

/// |a^H b|^2, which for unit vectors is the share of power that they have in common.
inline double likeness(const wavefront& a, const wavefront& b) { return power_of(overlap(a, b)); }

/// The span of some steering vectors, by Gram-Schmidt.
class wave_span
{
public:
    wave_span(const array_manifold& manifold, const azimuth_list& azimuths,
              std::size_t except = SIZE_MAX)
    {
        for (std::size_t k = 0; k < azimuths.size(); ++k) {
            if (k != except) {
                add(manifold.at(azimuths[k]));
            }
        }
    }

    wavefront outside(wavefront v) const
    {
        for (const wavefront& axis : d_axes) {
            const std::complex<double> part = overlap(axis, v);
            for (std::size_t m = 0; m < v.size(); ++m) {
                v[m] -= times(part, axis[m]);
            }
        }
        return v;
    }

    /// For a unit vector.
    double share_outside(const wavefront& v) const
    {
        double share = 1;
        for (const wavefront& axis : d_axes) {
            share -= likeness(axis, v);
        }
        return std::max(share, 0.0);
    }

private:
    void add(const wavefront& v)
    {
        const double share = share_outside(v);
        if (share > least_novelty) {
            d_axes.push_back(outside(v));
            for (auto& entry : d_axes.back()) {
                entry /= std::sqrt(share);
            }
        }
    }

    std::vector<wavefront> d_axes;
};

/// How much more of the weighted signal subspace one further wave would explain.
class added_fit
{
public:
    added_fit(wave_span others, const std::vector<wavefront>& signal,
              const std::vector<double>& trust)
        : d_others(std::move(others)), d_trust(trust)
    {
        for (std::size_t i = 0; i < trust.size(); ++i) {
            d_unexplained.push_back(d_others.outside(signal[i]));
        }
    }

    double operator()(const wavefront& steering) const
    {
        double explained = 0;
        for (std::size_t i = 0; i < d_trust.size(); ++i) {
            explained += d_trust[i] * likeness(d_unexplained[i], steering);
        }
        return explained / std::max(d_others.share_outside(steering), least_novelty);
    }

private:
    wave_span d_others;
    std::vector<double> d_trust;
    std::vector<wavefront> d_unexplained;
};

} // namespace gr::ortho

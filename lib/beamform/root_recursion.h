// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/recursion.h"

#include <cmath>

namespace gr::ortho
{

/// What QN and RLS share. Both step along P x, where P = S S^H estimates the inverse of the
/// blocked streams' correlation. Keeping S, in double, keeps P positive definite.
template <class T>
class root_recursion : public recursion<T>
{
public:
    using typename recursion<T>::job;
    using typename recursion<T>::progress;
    using wide = wide_t<T>;

    explicit root_recursion(std::size_t capacity)
        : d_root(capacity, capacity), d_vectors(3, capacity), d_factors(capacity)
    {
    }

    progress run(const job& work) final
    {
        for (std::size_t k = 0; k < work.n; ++k) {
            for (std::size_t i = 0; i < d_size; ++i) {
                snapshot().set(i, work.blocked[i][k]);
            }
            const wide quiescent = work.quiescent[k];
            const wide y = quiescent + d_simd.dot(weights(), snapshot(), d_size);
            work.out.set(k, static_cast<T>(y));

            const double blocked_power = norm(snapshot());
            const double level = (blocked_power + power_of(quiescent) / work.quiescent_power) /
                                 static_cast<double>(d_size + 1);
            // Blocked streams this far under the beam hold only its rounding error.
            if (!(blocked_power > 1e-10 * level)) {
                continue;
            }
            if (d_seen == 0) {
                start_root(work.settings.delta.value_or(level));
            }
            update(y, level, work.settings);
            d_seen += 1;

            const double power = norm(weights());
            if (!(power <= work.ceiling())) {
                return {k + 1, true};
            }
            if (power > work.bound) {
                pull_back(power, work.bound);
            }
        }
        return {work.n, false};
    }

    void restart(std::size_t num_free) override
    {
        d_size = num_free;
        d_vectors.clear();
        d_seen = 0;
    }

    void set_weights(simd::split<wide> free) final { weights().copy_from(free, d_size); }
    void get_weights(simd::split<wide> free) const final { free.copy_from(weights(), d_size); }

protected:
    /// Learns from snapshot() and its output. `level` is the snapshot's mean power.
    virtual void update(wide y, double level, const beam_settings& settings) = 0;

    simd::split<wide> weights() const { return d_vectors[0]; }
    simd::split<wide> snapshot() const { return d_vectors[1]; }
    simd::split<wide> direction() const { return d_vectors[2]; }
    double norm(simd::split<wide> v) const { return std::real(d_simd.dot(v, v, d_size)); }

    /// d_factors = conj(S^H v) and direction() = P v. Returns v^H P v.
    double apply_inverse(simd::split<wide> v)
    {
        double form = 0;
        for (std::size_t j = 0; j < d_size; ++j) {
            d_factors[j] = d_simd.dot(v, d_root[j], d_size);
            form += power_of(d_factors[j]);
        }
        d_simd.combine(direction(), nullptr, {d_root.rows(), d_factors.data(), d_size, 0}, d_size);
        return form;
    }

    simd::primitives<wide> d_simd = simd::primitives<wide>::get();
    simd::planes<wide> d_root; // S, by columns
    simd::planes<wide> d_vectors;
    std::vector<wide> d_factors;
    std::size_t d_size = 0;
    double d_seen = 0;

private:
    void start_root(double delta)
    {
        d_root.clear();
        for (std::size_t j = 0; j < d_size; ++j) {
            d_root[j].set(j, wide{1 / std::sqrt(delta)});
        }
    }

    // Moving along -P w is diagonal loading to first order, so it spares the nulls. Plain scaling
    // would lift them, and is left for what that line cannot reach.
    void pull_back(double power, double bound)
    {
        const double slope = apply_inverse(weights());
        const double curvature = norm(direction());
        const double discriminant = slope * slope - curvature * (power - bound);
        if (curvature > 0) {
            const double distance = (slope - std::sqrt(std::max(0.0, discriminant))) / curvature;
            d_simd.add_scaled(weights(), wide{-distance}, direction(), d_size);
        }
        if (!(discriminant > 0)) {
            d_simd.scale(weights(), std::sqrt(std::min(1.0, bound / norm(weights()))), d_size);
        }
    }
};

} // namespace gr::ortho

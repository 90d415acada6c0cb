// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/constraints.h>

#include "dsp/input_guard.h"
#include "simd/primitives.h"

#include <optional>

namespace gr::ortho
{

/// Throws unless an array of this size is within the documented limits.
void require_array_size(long sensors, long taps);

/// The unitary Q = Q_p ... Q_1 that turns the constraints' span onto the first p axes
/// (de Campos et al., Tables II and III). Then Q w = [fixed; free] for every w that meets the
/// constraints, and y = F^H x + free^H x_L, where x_L is the rest of Q x.
template <class T>
class householder
{
public:
    using wide = wide_t<T>;

    /// Few enough for the streams to stay in the first cache.
    static constexpr std::size_t max_instants = 64;

    /// Throws std::invalid_argument if the constraints are malformed or clash.
    householder(constraint_set<T> constraints, long taps);

    /// The transform for other constraints on the same weights.
    householder successor(constraint_set<T> constraints) const;

    const constraint_set<T>& constraints() const { return d_constraints; }
    std::size_t taps() const { return d_taps; }
    std::size_t sensors() const { return size() / d_taps; }
    std::size_t size() const { return d_constraints.columns.front().size(); }
    std::size_t num_fixed() const { return d_constraints.columns.size(); }
    std::size_t num_free() const { return size() - num_fixed(); }

    const std::vector<wide>& fixed() const { return d_fixed; }
    /// ||F||^2
    double quiescent_power() const { return d_quiescent_power; }

    /// Meets the constraints with the other sensors alone. If those cannot, keeps all sensors and
    /// returns false. Does not allocate.
    bool exclude(input_set sensors);

    /// To change a constraint in place. Nothing else may be called before refit().
    std::vector<wide>& column(std::size_t j) { return d_constraints.columns[j]; }
    /// Gives the constraints from `first` on the response that `weights` have. Returns false, and
    /// is then not usable, if the columns are dependent. Does not allocate.
    bool refit(std::size_t first, simd::split<wide> weights, input_set excluded);

    /// v <- Q v
    void forward(simd::split<wide> v) const;
    /// weights = Q^H [fixed; free]
    void expand(simd::split<wide> free, simd::split<wide> weights) const;
    /// A <- Q A Q^H, for Hermitian A stored by columns.
    void conjugate_matrix(simd::planes<wide>& matrix, simd::split<wide> scratch) const;

    /// Computes quiescent() and blocked() for snapshots[.][offset, offset + n), n <= max_instants.
    void transform(const simd::split<T>* snapshots, std::size_t offset, std::size_t n);
    simd::split<T> quiescent() const { return d_streams[0]; }
    const simd::split<T>* blocked() const { return d_streams.rows() + 1; }

private:
    std::optional<std::size_t> factor(input_set excluded);
    void reflect(std::size_t i, simd::split<wide> v) const;
    void prepare_streaming();
    [[noreturn]] void refuse_dependent(std::size_t column) const;

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    simd::primitives<wide> d_wide = simd::primitives<wide>::get();
    constraint_set<T> d_constraints;
    std::size_t d_taps;
    simd::planes<wide> d_reflectors; // unit vectors v_i, zero above entry i
    simd::planes<wide> d_work;
    std::vector<wide> d_fixed;
    double d_quiescent_power = 0;

    // The same reflections as Q = I - V W^H, which writes each blocked sample once and not p times.
    std::vector<T> d_quiescent_weights;
    std::vector<T> d_w_columns;
    std::vector<T> d_v_rows;
    simd::planes<T> d_projections;
    simd::planes<T> d_streams;
};

} // namespace gr::ortho

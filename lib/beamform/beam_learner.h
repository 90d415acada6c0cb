// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/recursion.h"

namespace gr::ortho
{

/// Holds a beamformer's weights and adapts them, by a recursion or by block solves. Whatever the
/// algorithm it also keeps the sensors' covariance, to start warm when the constraints change.
template <class T>
class beam_learner
{
public:
    using wide = wide_t<T>;

    beam_learner(householder<T> basis, const beam_settings& settings);

    const householder<T>& basis() const { return d_basis; }
    /// With the defaults filled in, except those that change as it runs.
    const beam_settings& settings() const { return d_settings; }
    void set_settings(const beam_settings& settings);

    /// Both write out[offset, offset + n) for snapshots[.][offset, offset + n).
    void filter(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                simd::split<T> out);
    void learn(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
               simd::split<T> out);

    /// Input that learn() should fetch into cache while it works.
    void expect(const simd::prefetcher& upcoming) { d_upcoming = upcoming; }

    /// The new basis must have the size of the old.
    void set_basis(householder<T> basis);
    /// For a caller who changes what the snapshots mean, before it calls set_basis().
    covariance<T>& statistics() { return d_statistics; }

    /// Carries on without these sensors, if the others can meet the constraints. Does not allocate.
    void exclude(input_set sensors);
    input_set excluded() const { return d_excluded; }

    std::vector<wide> weights();
    void set_weights(const std::vector<wide>& weights);

    std::uint64_t restarts() const { return d_restarts; }
    void forget();
    void reset();

private:
    simd::split<wide> free() const { return d_vectors[0]; }
    simd::split<wide> full() const { return d_vectors[1]; }
    double bound() const;
    void learn_in_blocks(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                         simd::split<T> out);
    void learn_recursively(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                           simd::split<T> out);
    void solve();
    void expand();
    void start_over();
    void start_warm();
    void adopt_transformed();

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    householder<T> d_basis;
    beam_settings d_settings;
    polymorphic<recursion<T>> d_recursion; // none for smi
    covariance<T> d_statistics;
    loaded_solver<T> d_solver;
    simd::planes<wide> d_vectors;
    std::vector<T> d_weights; // full(), for filter()
    bool d_expanded = false;  // full() and d_weights are up to date
    input_set d_excluded;
    simd::prefetcher d_upcoming;
    std::uint64_t d_gathered = 0; // snapshots since smi began, and at its last solve
    std::uint64_t d_solved_at = 0;
    std::uint64_t d_restarts = 0;
};

} // namespace gr::ortho

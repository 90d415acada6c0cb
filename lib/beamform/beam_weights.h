// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/recursion.h"

namespace gr::ortho
{

/// A beamformer's weights, kept as their free part in the Householder domain, with the solver and
/// the recursion that move them. A signature can be pinned: it is then one more constraint on
/// each tap, so that adapting leaves the gain on it alone.
template <class T>
class beam_weights
{
public:
    using wide = wide_t<T>;

    beam_weights(householder<T> basis, const std::string& algorithm, bool may_pin);

    /// Of the given constraints alone.
    const householder<T>& basis() const { return d_basis; }
    /// The new basis must have the size of the old. The weights become the quiescent ones.
    void set_basis(householder<T> basis, bool may_pin);
    /// Returns false, and keeps all sensors, if the others cannot meet the constraints.
    bool exclude(input_set sensors);
    bool is_recursive() const { return static_cast<bool>(d_recursion); }
    void set_damped(bool is_damped)
    {
        if (d_recursion) {
            d_recursion->set_damped(is_damped);
        }
    }
    std::uint64_t restarts() const { return d_restarts; }
    void clear_restarts() { d_restarts = 0; }

    /// The weights as filter() applies them.
    const T* applied()
    {
        full();
        return d_weights.data();
    }
    /// Both write out[offset, offset + n) for snapshots[.][offset, offset + n). recurse() also
    /// adapts, if the algorithm is a recursion. Its settings must have their defaults filled in.
    void filter(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                simd::split<T> out);
    void recurse(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                 simd::split<T> out, const beam_settings& settings, simd::prefetcher& upcoming);

    void solve(covariance<T>& statistics, const beam_settings& settings);
    /// Starts the recursion from the weights, and from what the last solve knew.
    void resume(double snapshots);

    /// The sensors' weights. After writing to them, call adopt().
    simd::split<wide> full();
    /// Takes the nearest weights to full() that meet the constraints, and moves any pin to them.
    void adopt();
    /// From the next adopt() on. `signature` has one entry for each sensor.
    void pin(simd::split<std::complex<double>> signature);
    bool is_pinned() const { return d_is_pinned; }
    void unpin() { d_wants_pin = false; }

    std::vector<wide> copy();
    /// Throws std::invalid_argument unless they meet the constraints.
    void set(const std::vector<wide>& weights);
    /// |w|^2 / |F|^2
    double noise_gain();
    /// Back to the quiescent weights.
    void start_over();

private:
    householder<T>& active() { return d_is_pinned ? *d_pinned : d_basis; }
    simd::split<wide> free() const { return d_vectors[0]; }
    double bound(double norm_limit);
    void make_pinned_basis();

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    bool d_may_pin;
    householder<T> d_basis;
    polymorphic<recursion<T>> d_recursion;  // none for smi
    std::optional<householder<T>> d_pinned; // none if a pin is of no use
    loaded_solver<T> d_solver;
    simd::planes<wide> d_vectors; // the free part, and all
    std::vector<T> d_weights;     // full(), for filter()
    bool d_expanded = false;      // full() and d_weights are up to date
    bool d_wants_pin = false;
    bool d_is_pinned = false;
    input_set d_excluded;
    std::uint64_t d_restarts = 0;
};

} // namespace gr::ortho

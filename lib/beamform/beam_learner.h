// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/beam_weights.h"
#include "beamform/memory_control.h"

namespace gr::ortho
{

/// Adapts a beamformer's weights. Whatever the algorithm it keeps the sensors' covariance, from
/// which it estimates the signal's signature, and starts warm when the constraints change.
///
/// The signal is protected by its signature if there is a look model and no norm limit is given,
/// and otherwise by the limit. With the signature, and neither a memory nor an interval given, it
/// also follows changes in the scene.
template <class T>
class beam_learner
{
public:
    using wide = wide_t<T>;

    beam_learner(householder<T> basis, std::optional<look_model> model,
                 const beam_settings& settings);

    const householder<T>& basis() const { return d_weights.basis(); }
    const beam_settings& given_settings() const { return d_given; }
    /// With the values in use filled in, except the step and delta.
    const beam_settings& settings() const { return d_settings; }
    void set_settings(const beam_settings& settings);

    /// Both write out[offset, offset + n) for snapshots[.][offset, offset + n).
    void filter(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                simd::split<T> out)
    {
        d_weights.filter(snapshots, offset, n, out);
    }
    void learn(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
               simd::split<T> out);
    /// Whether learn() would only filter the next n snapshots, and watch the beam for a spike.
    bool can_skip(std::size_t n) const;
    /// In place of learn(), given the beam that applied_weights() made. Refuses one that may have a
    /// spike.
    bool skip(simd::split<T> beam, std::size_t n);
    const T* applied_weights() { return d_weights.applied(); }
    /// Brings the weights up to date with the block of look-ahead that was just learned.
    /// `block` has its snapshots, or is null if some were not learned from.
    void catch_up(const simd::split<T>* block);

    /// Input that learn() should fetch into cache while it works.
    void expect(const simd::prefetcher& upcoming) { d_upcoming = upcoming; }

    /// The new basis must have the size of the old. The weights become those that the covariance
    /// calls for, or with `keep_weights` the nearest to the present ones.
    void set_basis(householder<T> basis, std::optional<look_model> model, bool keep_weights);
    /// For the same basis.
    void set_model(std::optional<look_model> model);
    /// For a caller who changes what the snapshots mean, before it calls set_basis().
    covariance<T>& statistics() { return d_statistics; }

    /// Carries on without these sensors, if the others can meet the constraints. Does not allocate.
    void exclude(input_set sensors);
    input_set excluded() const { return d_excluded; }

    std::vector<wide> weights() { return d_weights.copy(); }
    void set_weights(const std::vector<wide>& weights);

    const std::optional<scene_analyser>& analyser() const { return d_analyser; }
    std::uint64_t restarts() const { return d_weights.restarts(); }
    void forget();
    void reset();

private:
    // Where no signature can be had, this protects the beam down to -4.8 dB. Where one can, the
    // limit is relative to the signature's own weights.
    static constexpr double default_norm_limit = 1.5;
    static constexpr std::size_t settled_after = 2048; // snapshots

    bool uses_signature() const
    {
        return d_analyser && !d_given.norm_limit &&
               (d_analyser->has_geometry() || d_given.signal_under_noise || d_until_trusted == 0);
    }
    bool follows_changes() const
    {
        return uses_signature() && !d_given.forgetting && !d_given.update_interval;
    }
    void fill_in_settings();
    void adapt(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
               simd::split<T> out);
    void learn_in_blocks(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                         simd::split<T> out);
    void learn_following(const simd::split<T>* snapshots, std::size_t offset, std::size_t n,
                         simd::split<T> out);
    bool may_have_spike(simd::split<T> beam, std::size_t n) const;
    std::optional<std::size_t> find_spike(const simd::split<T>* snapshots, std::size_t offset,
                                          std::size_t n, simd::split<T> out) const;
    void check(std::optional<memory_control::change> seen, bool must_solve);
    void solve();
    void solve_for_signature(bool is_settled);
    void start_from_solution();
    void start_under_limit();
    void show_weights();
    void assess_now_and_then(std::size_t n);
    void start_warm();

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    beam_settings d_given;
    beam_settings d_settings;
    beam_weights<T> d_weights;
    covariance<T> d_statistics;
    std::optional<scene_analyser> d_analyser;
    memory_control d_memory;
    double d_norm_limit = 0;    // in use while none is given
    double d_spike_power = 0;   // an output above this is a jump in the scene; 0 before it is known
    bool d_is_outdated = false; // the weights were found under other settings
    bool d_has_jumped = false;  // in this block of look-ahead
    input_set d_excluded;
    simd::prefetcher d_upcoming;
    std::uint64_t d_gathered =
        0; // snapshots since blocks of fixed length began, and at their last solve
    std::uint64_t d_solved_at = 0;
    std::size_t d_until_trusted = 0; // snapshots, for a signature found with no geometry
    std::uint64_t d_unassessed = 0;  // snapshots, under a norm limit
    std::uint64_t d_assess_after = 0;
};

} // namespace gr::ortho

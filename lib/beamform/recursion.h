// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/beam_settings.h>

#include "beamform/loaded_solver.h"
#include "dsp/divergence.h"
#include "dsp/polymorphic.h"

namespace gr::ortho
{

/// An unconstrained sample-by-sample filter in the Householder domain:
/// y = quiescent + free^H blocked, with `free` adapted to make |y|^2 least.
template <class T>
class recursion
{
public:
    using wide = wide_t<T>;

    static constexpr std::size_t max_instants = householder<T>::max_instants;

    struct job {
        simd::split<T> quiescent;
        const simd::split<T>* blocked;
        simd::split<T> out;
        std::size_t n;
        double quiescent_power; ///< |F|^2
        double bound;           ///< on |free|^2; may be infinite
        const beam_settings& settings;
        simd::prefetcher& upcoming;

        /// The recursion has diverged if |free|^2 passes this.
        double ceiling() const { return max_weight_growth * quiescent_power; }
    };

    struct progress {
        std::size_t done;
        bool diverged; ///< in the update after the last output, which is still good
    };

    recursion() = default;
    recursion& operator=(const recursion&) = delete;
    virtual ~recursion() = default;

    virtual progress run(const job& work) = 0;

    /// Starts over with this many free weights, all zero.
    virtual void restart(std::size_t num_free) = 0;
    /// Takes on what the solver's last solve knows, as if it had seen that many snapshots itself.
    virtual void resume(loaded_solver<T>& solver, double snapshots) = 0;

    virtual void set_weights(simd::split<wide> free) = 0;
    virtual void get_weights(simd::split<wide> free) const = 0;

    /// Trades the paper's exact update for one that a small snapshot cannot throw far.
    void set_damped(bool is_damped) { d_is_damped = is_damped; }

protected:
    recursion(const recursion&) = default;

    bool d_is_damped = false;
};

/// For real samples, of a number whose imaginary part is only rounding.
template <class Wide>
Wide as_sample(std::complex<double> value)
{
    if constexpr (is_complex<Wide>) {
        return value;
    } else {
        return value.real();
    }
}

/// The default normalized step after `seen` samples. The wanted signal drives the misadjustment,
/// so the step must end small; it starts large to find the interferers.
inline double default_step(double seen) { return 0.002 + 10 / (100 + seen); }

/// `capacity` is the most free weights that the recursion will be given.
template <class T>
polymorphic<recursion<T>> make_gradient_recursion(std::size_t capacity, bool normalized);
template <class T>
polymorphic<recursion<T>> make_quasi_newton_recursion(std::size_t capacity);
template <class T>
polymorphic<recursion<T>> make_rls_recursion(std::size_t capacity);

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice_settings.h>
#include <gnuradio/ortho/kernel/sample.h>

#include "dsp/polymorphic.h"
#include "lattice/shape.h"

namespace gr::ortho
{

/// The bare least-squares lattice in one arithmetic. Each instant is a predict() and an update().
template <class T>
class lattice_engine
{
public:
    using wide = wide_t<T>;

    /// forward' = forward - `forward` backward, and backward' = backward - `backward` forward.
    struct reflections {
        wide forward;
        wide backward;
    };

    /// The last chain's backward error at a stage: the regressor that the stage adds.
    struct regressor {
        wide prior; ///< a priori
        wide gain;  ///< a posteriori, over its energy
    };

    lattice_engine() = default;
    lattice_engine& operator=(const lattice_engine&) = delete;
    virtual ~lattice_engine() = default;

    virtual void set_forgetting(double forgetting) = 0;
    virtual void restart(double delta) = 0;

    /// The a priori estimate from this instant's inputs, by lane. In floating point, `floor` is
    /// added to every energy, which keeps unexcited cells from drifting.
    virtual wide predict(const wide* x, double floor) = 0;
    /// Returns the a priori error.
    virtual wide update(wide desired) = 0;
    /// The a posteriori error over the a priori one, for the last instant.
    virtual double conversion() const = 0;

    /// These three give the state after the last update().
    virtual reflections cell(std::size_t stage, std::size_t lane) const = 0;
    virtual regressor added_by(std::size_t stage) const = 0;
    /// The weighted energy of the regressor that the stage adds.
    virtual double energy(std::size_t stage) const = 0;

    virtual std::uint64_t saturations() const { return 0; }
    virtual std::vector<double> peaks() const { return {}; }
    virtual void clear_counts() {}

protected:
    lattice_engine(const lattice_engine&) = default;
};

template <class T>
polymorphic<lattice_engine<T>> make_fast_lattice(const lattice_shape& shape);
template <class T>
polymorphic<lattice_engine<T>> make_givens_lattice(const lattice_shape& shape);
template <class T>
polymorphic<lattice_engine<T>> make_newton_lattice(const lattice_shape& shape,
                                                   const fixed_format& format);
template <class T>
polymorphic<lattice_engine<T>> make_cordic_lattice(const lattice_shape& shape,
                                                   const fixed_format& format);

} // namespace gr::ortho

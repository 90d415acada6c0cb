// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/constraints.h>

#include <memory>

namespace gr::ortho::kernel
{

/// Splits the sensors into the quiescent beam F^H x and the streams that the constraints block.
/// Adding any combination of the blocked streams to the beam keeps the constraints. The transform
/// is unitary, so white noise stays white. It learns nothing, so set_adapt() has no effect.
template <class T>
class ORTHO_API householder_transform final : public adaptive
{
public:
    using sample = T;

    explicit householder_transform(constraint_set<T> constraints, long taps = 1);
    householder_transform(const householder_transform& other);
    ~householder_transform() override;

    /// out[0] is the quiescent beam and out[1], out[2], ... the blocked streams, as many as
    /// `num_outputs` allows.
    void process(const T* const* in, T* const* out, std::size_t num_outputs, std::size_t n);

    /// sensors x taps, less the number of constraints
    std::size_t num_blocked() const;

    const constraint_set<T>& constraints() const;
    /// The new ones must have the same shape, because it sets the number of outputs.
    void set_constraints(constraint_set<T> constraints);

    /// The sensor weights of the beam quiescent + free^H blocked.
    std::vector<wide_t<T>> expand(const std::vector<wide_t<T>>& free) const;

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::ortho::kernel

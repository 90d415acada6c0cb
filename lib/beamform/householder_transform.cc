// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/householder_transform.h>

#include "beamform/householder.h"
#include "beamform/snapshots.h"
#include "dsp/arguments.h"
#include "simd/flush_denormals.h"

namespace gr::ortho::kernel
{

template <class T>
struct householder_transform<T>::state {
    explicit state(householder<T> first)
        : basis(std::move(first)), lines(basis.sensors(), basis.taps())
    {
    }

    simd::primitives<T> simd = simd::primitives<T>::get();
    householder<T> basis;
    snapshots<T> lines;
};

template <class T>
householder_transform<T>::householder_transform(constraint_set<T> constraints, long taps)
    : d_state(std::make_unique<state>(householder<T>(std::move(constraints), taps)))
{
}

template <class T>
householder_transform<T>::householder_transform(const householder_transform& other)
    : adaptive(other), d_state(std::make_unique<state>(*other.d_state))
{
}

template <class T>
householder_transform<T>::~householder_transform() = default;

template <class T>
void householder_transform<T>::process(const T* const* in, T* const* out, std::size_t num_outputs,
                                       std::size_t n)
{
    const simd::flush_denormals flushing;
    constexpr std::size_t piece = householder<T>::max_instants;
    state& s = *d_state;
    for (std::size_t first = 0; first < n; first += piece) {
        const std::size_t count = std::min(n - first, piece);
        s.lines.push(in, first, count);
        s.basis.transform(s.lines.rows(), 0, count);
        for (std::size_t port = 0; port < std::min(num_outputs, num_blocked() + 1); ++port) {
            s.simd.interleave(port == 0 ? s.basis.quiescent() : s.basis.blocked()[port - 1],
                              out[port] + first, count);
        }
    }
}

template <class T>
std::size_t householder_transform<T>::num_blocked() const
{
    return d_state->basis.num_free();
}

template <class T>
const constraint_set<T>& householder_transform<T>::constraints() const
{
    return d_state->basis.constraints();
}

template <class T>
void householder_transform<T>::set_constraints(constraint_set<T> constraints)
{
    const std::size_t count = d_state->basis.num_fixed();
    require(constraints.columns.size() == count, "the number of constraints",
            constraints.columns.size(), count, " as before, because it sets the number of outputs");
    d_state->basis = d_state->basis.successor(std::move(constraints));
}

template <class T>
std::vector<wide_t<T>> householder_transform<T>::expand(const std::vector<wide_t<T>>& free) const
{
    require(free.size() == num_blocked(), "the length of free", free.size(), num_blocked(),
            ", one for each blocked stream");
    std::vector<wide_t<T>> weights(d_state->basis.size());
    const simd::planes<wide_t<T>> vectors(2, weights.size());
    for (std::size_t i = 0; i < free.size(); ++i) {
        vectors[0].set(i, free[i]);
    }
    d_state->basis.expand(vectors[0], vectors[1]);
    for (std::size_t i = 0; i < weights.size(); ++i) {
        weights[i] = vectors[1][i];
    }
    return weights;
}

template <class T>
void householder_transform<T>::reset()
{
    d_state->lines.reset();
}

template <class T>
std::size_t householder_transform<T>::num_inputs() const
{
    return d_state->basis.sensors();
}

template <class T>
std::uint64_t householder_transform<T>::bad_samples() const
{
    return d_state->lines.guard().bad_samples();
}

template class householder_transform<float>;
template class householder_transform<std::complex<float>>;

} // namespace gr::ortho::kernel

// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/root_recursion.h"

namespace gr::ortho
{
namespace
{

/// HCQN (de Campos et al., Table V), with t = P x and tau = x^H t:
///   P <- P + (1 / (2 tau) - 1) / tau t t^H,   w <- w - step conj(y) t / tau.
template <class T>
class quasi_newton_recursion final : public root_recursion<T>
{
    using wide = wide_t<T>;

public:
    using root_recursion<T>::root_recursion;

    void resume(loaded_solver<T>& solver, double snapshots) override
    {
        // The update holds tau near 1/2.
        solver.inverse_root(2.0 * static_cast<double>(this->d_size), this->d_root);
        this->d_seen = snapshots;
    }

private:
    void update(wide y, double /*level*/, const beam_settings& settings) override
    {
        const std::size_t size = this->d_size;
        const double tau = this->apply_inverse(this->snapshot());
        const auto t = this->direction();
        const double stretch = (std::sqrt(0.5 / tau) - 1) / tau;
        for (std::size_t j = 0; j < size; ++j) {
            this->d_simd.add_scaled(this->d_root[j], stretch * this->d_factors[j], t, size);
        }
        const double step = settings.step.value_or(default_step(this->d_seen));
        const double damping = this->d_is_damped ? 0.5 : 0; // tau's usual size
        this->d_simd.add_scaled(this->weights(), -step / (tau + damping) * conjugate(y), t, size);
    }
};

} // namespace

template <class T>
polymorphic<recursion<T>> make_quasi_newton_recursion(std::size_t capacity)
{
    return std::make_unique<quasi_newton_recursion<T>>(capacity);
}

template polymorphic<recursion<float>> make_quasi_newton_recursion(std::size_t);
template polymorphic<recursion<std::complex<float>>> make_quasi_newton_recursion(std::size_t);

} // namespace gr::ortho

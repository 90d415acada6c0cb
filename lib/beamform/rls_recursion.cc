// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/root_recursion.h"

namespace gr::ortho
{
namespace
{

/// Inverse QR-RLS. Givens rotations clear the top row of
///   [ 1  x^H S / sqrt(lambda) ]      [ r        0     ]
///   [ 0      S / sqrt(lambda) ]  ->  [ r gain   S_new ],   and w <- w - gain conj(y).
template <class T>
class rls_recursion final : public root_recursion<T>
{
    using wide = wide_t<T>;

public:
    using root_recursion<T>::root_recursion;

    void restart(std::size_t num_free) override
    {
        root_recursion<T>::restart(num_free);
        d_energy = 0;
        d_waited = d_next_axis = 0;
    }

    void resume(loaded_solver<T>& solver, double snapshots) override
    {
        solver.inverse_root(snapshots, this->d_root);
        this->d_seen = snapshots;
    }

private:
    void update(wide y, double level, const beam_settings& settings) override
    {
        const double forgetting = *settings.forgetting;
        absorb(y, 1 / std::sqrt(forgetting));

        // P grows without end along any direction that the input lacks, as with a pure tone.
        // A faint snapshot along each axis in turn, about once in each memory, stops that.
        const auto size = static_cast<double>(this->d_size);
        d_energy += level;
        if (++d_waited == 64 || static_cast<double>(d_waited) * size * (1 - forgetting) >= 1) {
            const double amplitude = std::sqrt(1e-8 * d_energy * size);
            this->snapshot().clear(this->d_size);
            this->snapshot().set(d_next_axis, wide{amplitude});
            absorb(amplitude * conjugate(this->weights()[d_next_axis]), 1);
            d_next_axis = (d_next_axis + 1) % this->d_size;
            d_energy = 0;
            d_waited = 0;
        }
    }

    void absorb(wide y, double growth)
    {
        const std::size_t size = this->d_size;
        const auto& simd = this->d_simd;
        for (std::size_t j = 0; j < size; ++j) {
            this->d_factors[j] = growth * simd.dot(this->d_root[j], this->snapshot(), j + 1);
        }
        const auto gain = this->direction(); // times r^2
        simd.scale(gain, 0, size);
        double r_squared = 1;
        for (std::size_t j = 0; j < size; ++j) {
            const wide top = this->d_factors[j];
            const double next = r_squared + power_of(top);
            const double inverse = 1 / std::sqrt(r_squared * next);
            simd.rotate(gain, this->d_root[j],
                        {growth * top, -inverse * conjugate(top), growth * r_squared * inverse},
                        j + 1);
            r_squared = next;
        }
        simd.add_scaled(this->weights(), -conjugate(y) / r_squared, gain, size);
    }

    double d_energy = 0;
    std::size_t d_waited = 0;
    std::size_t d_next_axis = 0;
};

} // namespace

template <class T>
polymorphic<recursion<T>> make_rls_recursion(std::size_t capacity)
{
    return std::make_unique<rls_recursion<T>>(capacity);
}

template polymorphic<recursion<float>> make_rls_recursion(std::size_t);
template polymorphic<recursion<std::complex<float>>> make_rls_recursion(std::size_t);

} // namespace gr::ortho

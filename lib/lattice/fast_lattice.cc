// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/engine.h"
#include "lattice/fast_cells.h"

#include <cmath>

namespace gr::ortho
{
namespace
{

/// Owns the memory of fast_cells.
template <class T>
class fast_lattice final : public lattice_engine<T>
{
    using wide = wide_t<T>;

public:
    explicit fast_lattice(const lattice_shape& shape)
        : d_shape(shape), d_width(shape.lanes() <= 4 ? 4 : simd::round_up(shape.lanes(), 8)),
          d_length((shape.stages.size() + 1) * d_width + simd::max_lanes), d_errors(6, d_length),
          d_reals(5, d_length), d_sources(d_length),
          d_passes(fast_cells<T>::current_passes(d_width)), d_cells{shape.stages.size(),
                                                                    d_width,
                                                                    shape.channels(),
                                                                    shape.stages.data(),
                                                                    d_sources.data(),
                                                                    d_reals[0].re,
                                                                    d_errors[0],
                                                                    d_errors[1],
                                                                    d_errors[2],
                                                                    d_errors[3],
                                                                    d_errors[4],
                                                                    d_errors[5],
                                                                    d_reals[1].re,
                                                                    d_reals[2].re,
                                                                    d_reals[3].re,
                                                                    d_reals[4].re,
                                                                    1,
                                                                    0}
    {
        for (std::size_t at = 0; at < d_cells.stages * d_width; ++at) {
            const std::size_t lane = at % d_width;
            d_sources[at] = lattice_shape::source(shape.stages[at / d_width], lane);
            d_reals[0].re[at] = lane == shape.channels() ? 1 : 0;
        }
    }

    void set_forgetting(double forgetting) override
    {
        d_cells.forgetting = static_cast<float>(forgetting);
    }

    void restart(double delta) override
    {
        const auto energy = [&](std::size_t lag) {
            const double exact = delta * std::pow(d_cells.forgetting, -2.0 - lag);
            return static_cast<float>(std::clamp(exact, 1e-36, 1e37));
        };
        d_errors.clear();
        std::fill_n(d_cells.alpha, d_length, 1);
        std::fill_n(d_cells.forward_energy, d_length, energy(0));
        std::fill_n(d_cells.backward_energy, d_length, energy(0));
        for (std::size_t stage = 0; stage < d_cells.stages; ++stage) {
            for (std::size_t lane = 0; lane < d_shape.lanes(); ++lane) {
                d_cells.backward_energy[stage * d_width + lane] = energy(d_shape.lag(stage, lane));
            }
        }
        for (std::size_t at = 0; at < d_length; ++at) {
            d_cells.inverse_backward_energy[at] = 1 / d_cells.backward_energy[at];
        }
    }

    wide predict(const wide* x, double floor) override
    {
        d_cells.floor = static_cast<float>(floor) + 1e-36F;
        d_passes.propagate(d_cells, x);
        d_estimate = -d_cells.forward[ladder(d_cells.stages)];
        d_passes.update(d_cells);
        return d_estimate;
    }

    wide update(wide desired) override
    {
        d_passes.add_desired(d_cells, static_cast<float>(std::real(desired)),
                             static_cast<float>(std::imag(desired)));
        return desired - d_estimate;
    }

    double conversion() const override { return conversion_at(d_cells.stages); }

    typename lattice_engine<T>::reflections cell(std::size_t stage, std::size_t lane) const override
    {
        const std::size_t at = stage * d_width + lane;
        return {d_cells.forward_reflection[at], d_cells.backward_reflection[at]};
    }

    typename lattice_engine<T>::regressor added_by(std::size_t stage) const override
    {
        const wide prior = d_cells.backward[ladder(stage)];
        return {prior, prior * (conversion_at(stage) / d_cells.backward_energy[ladder(stage)])};
    }

private:
    std::size_t ladder(std::size_t stage) const { return stage * d_width + d_shape.channels(); }

    double conversion_at(std::size_t stage) const
    {
        const float alpha = d_cells.alpha[ladder(stage)];
        return alpha >= 1 ? 1 / alpha : 0;
    }

    const lattice_shape& d_shape;
    std::size_t d_width;
    std::size_t d_length;
    simd::planes<T> d_errors;
    simd::planes<float> d_reals;
    std::vector<std::int32_t> d_sources;
    typename fast_cells<T>::passes d_passes;
    fast_cells<T> d_cells;
    wide d_estimate{};
};

} // namespace

template <class T>
std::unique_ptr<lattice_engine<T>> make_fast_lattice(const lattice_shape& shape)
{
    return std::make_unique<fast_lattice<T>>(shape);
}

template std::unique_ptr<lattice_engine<float>> make_fast_lattice(const lattice_shape&);
template std::unique_ptr<lattice_engine<std::complex<float>>>
make_fast_lattice(const lattice_shape&);

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/engine.h"
#include "lattice/fast_cells.h"
#include "simd/flush_denormals.h"

#include <cmath>
#include <utility>

namespace gr::ortho
{
namespace
{

std::vector<std::size_t> run_ends_of(const lattice_shape& shape)
{
    std::vector<std::size_t> ends;
    for (std::size_t stage = 1; stage < shape.stages.size(); ++stage) {
        if (shape.stages[stage].joined < shape.stages[stage].chains) {
            ends.push_back(stage);
        }
    }
    ends.push_back(shape.stages.size());
    return ends;
}

/// Owns the memory of fast_cells.
template <class T>
class fast_lattice final : public lattice_engine<T>
{
    using wide = wide_t<T>;

public:
    explicit fast_lattice(const lattice_shape& shape)
        : d_shape(shape), d_width(shape.lanes() <= 4 ? 4 : simd::round_up(shape.lanes(), 8)),
          d_length((shape.stages.size() + 1) * d_width + simd::max_lanes), d_errors(5, d_length),
          d_reals(7, d_length), d_sources(d_length), d_run_ends(run_ends_of(shape)),
          d_passes(fast_cells<T>::current_passes(d_width)), d_cells{shape.stages.size(),
                                                                    d_width,
                                                                    shape.channels(),
                                                                    shape.stages.data(),
                                                                    d_run_ends.data(),
                                                                    d_sources.data(),
                                                                    d_reals[0].re,
                                                                    {d_errors[0], d_errors[1],
                                                                     d_reals[1].re, d_reals[2].re},
                                                                    {d_errors[2], d_errors[3],
                                                                     d_reals[3].re, d_reals[4].re},
                                                                    d_errors[4],
                                                                    d_reals[5].re,
                                                                    d_reals[6].re,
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
        d_cells.is_settled = true;
        std::fill_n(d_cells.alpha, d_length, d_cells.forgetting);
        std::fill_n(d_cells.forward.energy, d_length, energy(0));
        std::fill_n(d_cells.backward.energy, d_length, energy(0));
        for (std::size_t stage = 0; stage < d_cells.stages; ++stage) {
            for (std::size_t lane = 0; lane < d_shape.lanes(); ++lane) {
                d_cells.backward.energy[stage * d_width + lane] = energy(d_shape.lag(stage, lane));
            }
        }
        for (std::size_t at = 0; at < d_length; ++at) {
            d_cells.backward.inverse_energy[at] = 1 / d_cells.backward.energy[at];
        }
    }

    wide predict(const wide* x, double floor) override
    {
        d_cells.floor = static_cast<float>(floor) + 1e-36F;
        d_passes.propagate(d_cells, x);
        d_cells.is_settled = true;
        d_estimate = -d_cells.forward.error[ladder(d_cells.stages)];
        return d_estimate;
    }

    wide update(wide desired) override
    {
        d_cells.desired = static_cast<T>(desired);
        d_cells.last_floor = d_cells.floor;
        d_cells.is_settled = false;
        return desired - d_estimate;
    }

    double conversion() const override { return conversion_at(d_cells.stages); }

    typename lattice_engine<T>::reflections cell(std::size_t stage, std::size_t lane) const override
    {
        if (!std::exchange(d_cells.is_settled, true)) {
            const simd::flush_denormals flushing; // as it would be while processing
            d_passes.settle(d_cells);
        }
        const std::size_t at = stage * d_width + lane;
        return {d_cells.forward.reflection[at], d_cells.backward.reflection[at]};
    }

    typename lattice_engine<T>::regressor added_by(std::size_t stage) const override
    {
        const wide prior = d_cells.backward.error[ladder(stage)];
        return {prior, prior * (conversion_at(stage) / d_cells.backward.energy[ladder(stage)])};
    }

    double energy(std::size_t stage) const override
    {
        return d_cells.backward.energy[ladder(stage)];
    }

private:
    std::size_t ladder(std::size_t stage) const { return stage * d_width + d_shape.channels(); }

    double conversion_at(std::size_t stage) const
    {
        const float first = d_cells.alpha[ladder(0)]; // the forgetting factor at that instant
        const float alpha = d_cells.alpha[ladder(stage)];
        return alpha >= first ? first / alpha : 0;
    }

    const lattice_shape& d_shape;
    std::size_t d_width;
    std::size_t d_length;
    simd::planes<T> d_errors;
    simd::planes<float> d_reals;
    std::vector<std::int32_t> d_sources;
    std::vector<std::size_t> d_run_ends;
    typename fast_cells<T>::passes d_passes;
    mutable fast_cells<T> d_cells;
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

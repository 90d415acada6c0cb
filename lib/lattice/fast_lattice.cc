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

/// The arrays that fast_cells describes and points into.
template <class T>
struct cell_memory {
    struct half {
        explicit half(std::size_t length)
            : error(1, length), reflection(1, length), energy(1, length), inverse_energy(1, length)
        {
        }

        typename fast_cells<T>::half view() const
        {
            return {error[0], reflection[0], energy[0].re, inverse_energy[0].re};
        }

        simd::planes<T> error;
        simd::planes<T> reflection;
        simd::planes<float> energy;
        simd::planes<float> inverse_energy;
    };

    explicit cell_memory(const lattice_shape& given)
        : shape(given), width(shape.lanes() <= 4 ? 4 : simd::round_up(shape.lanes(), 8)),
          length((shape.stages.size() + 1) * width + simd::max_lanes), run_ends(run_ends_of(shape)),
          sources(length), is_desired(1, length), forward(length), backward(length),
          scratch(1, length), alpha(1, length), conversion(1, length)
    {
        for (std::size_t at = 0; at < shape.stages.size() * width; ++at) {
            const std::size_t lane = at % width;
            sources[at] = lattice_shape::source(shape.stages[at / width], lane);
            is_desired[0].re[at] = lane == shape.channels() ? 1 : 0;
        }
    }

    void attach(fast_cells<T>& cells) const
    {
        cells.stages = shape.stages.size();
        cells.width = width;
        cells.channels = shape.channels();
        cells.shape = shape.stages.data();
        cells.run_ends = run_ends.data();
        cells.sources = sources.data();
        cells.is_desired = is_desired[0].re;
        cells.forward = forward.view();
        cells.backward = backward.view();
        cells.scratch = scratch[0];
        cells.alpha = alpha[0].re;
        cells.conversion = conversion[0].re;
    }

    lattice_shape shape;
    std::size_t width;
    std::size_t length;
    std::vector<std::size_t> run_ends;
    std::vector<std::int32_t> sources;
    simd::planes<float> is_desired;
    half forward;
    half backward;
    simd::planes<T> scratch;
    simd::planes<float> alpha;
    simd::planes<float> conversion;
};

/// The lattice in single precision, on the vector loops of fast_cells.
template <class T>
class fast_lattice final : public lattice_engine<T>
{
    using wide = wide_t<T>;

public:
    explicit fast_lattice(const lattice_shape& shape)
        : d_memory(shape), d_passes(fast_cells<T>::current_passes(d_memory.width))
    {
        d_memory.attach(d_cells);
    }

    // The views are kept, because making them at each sample would slow a short lattice.
    fast_lattice(const fast_lattice& other)
        : lattice_engine<T>(other), d_memory(other.d_memory), d_passes(other.d_passes),
          d_cells(other.d_cells), d_estimate(other.d_estimate)
    {
        d_memory.attach(d_cells);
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
        for (auto* half : {&d_memory.forward, &d_memory.backward}) {
            half->error.clear();
            half->reflection.clear();
        }
        d_memory.scratch.clear();
        d_cells.is_settled = true;
        std::fill_n(d_cells.alpha, d_memory.length, d_cells.forgetting);
        std::fill_n(d_cells.forward.energy, d_memory.length, energy(0));
        std::fill_n(d_cells.backward.energy, d_memory.length, energy(0));
        for (std::size_t stage = 0; stage < d_cells.stages; ++stage) {
            for (std::size_t lane = 0; lane < d_memory.shape.lanes(); ++lane) {
                d_cells.backward.energy[stage * d_cells.width + lane] =
                    energy(d_memory.shape.lag(stage, lane));
            }
        }
        for (std::size_t at = 0; at < d_memory.length; ++at) {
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
        const std::size_t at = stage * d_cells.width + lane;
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
    std::size_t ladder(std::size_t stage) const { return stage * d_cells.width + d_cells.channels; }

    double conversion_at(std::size_t stage) const
    {
        const float first = d_cells.alpha[ladder(0)]; // the forgetting factor at that instant
        const float alpha = d_cells.alpha[ladder(stage)];
        return alpha >= first ? first / alpha : 0;
    }

    cell_memory<T> d_memory;
    typename fast_cells<T>::passes d_passes;
    mutable fast_cells<T> d_cells{};
    wide d_estimate{};
};

} // namespace

template <class T>
polymorphic<lattice_engine<T>> make_fast_lattice(const lattice_shape& shape)
{
    return std::make_unique<fast_lattice<T>>(shape);
}

template polymorphic<lattice_engine<float>> make_fast_lattice(const lattice_shape&);
template polymorphic<lattice_engine<std::complex<float>>> make_fast_lattice(const lattice_shape&);

} // namespace gr::ortho

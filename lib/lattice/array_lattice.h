// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fixed/prearrays.h"
#include "lattice/engine.h"
#include "lattice/routing.h"
#include "simd/planes.h"

#include <cmath>
#include <utility>

namespace gr::ortho
{

/// Table II of Gomes and Barroso (2008), over any Rotation. That gives the type `word`, and
///   rotate(prearrays, count, floor), set_forgetting(), saturations(), clear_counts(),
///   to_word(value, block), to_value(word, block), carry(word, from_block, to_block),
///   has_many_formats(), least_root(),
///   unit() (the conversion factor's 1), unnormalize(), plus_normalized() and difference().
///
/// The rotations of an instant do not depend on the desired signal, and the ladder is linear in it.
/// So predict() runs the ladder on zero. update() adds the desired signal's share to the error at
/// each stage, and then rotates all the ladder's cells side by side.
template <class T, class Rotation>
class array_lattice final : public lattice_engine<T>
{
    using wide = wide_t<T>;
    using word = typename Rotation::word;

    struct pair {
        word re{};
        word im{};
    };

    /// What update() needs of a stage.
    struct ladder_cell {
        pair lead;
        pair error;
        word conversion_root{};
    };

public:
    template <class... Arguments>
    explicit array_lattice(const lattice_shape& shape, const Arguments&... arguments)
        : d_shape(shape), d_rotation(shape.blocks(), arguments...), d_desired(shape.channels()),
          d_conversion(d_desired + 1), d_backward(d_desired + 2),
          d_width(simd::round_up(d_backward + shape.channels(), 8)),
          d_state(3 * d_width * shape.stages.size()), d_signals(8 * d_width),
          d_routes(4 * d_width * shape.stages.size()), d_route(router_for<word>(d_width)),
          d_ladder(shape.stages.size()), d_ladder_width(simd::round_up(d_ladder.size(), 8)),
          d_ladder_rows(7 * d_ladder_width),
          d_peaks(std::is_floating_point_v<word> ? shape.blocks() : 0)
    {
        for (std::size_t stage = 0; stage < d_ladder.size(); ++stage) {
            wire(stage);
        }
    }

    void set_forgetting(double forgetting) override
    {
        d_forgetting = forgetting;
        d_rotation.set_forgetting(forgetting);
    }

    void restart(double delta) override
    {
        d_state.clear();
        for (std::size_t stage = 0; stage < d_ladder.size(); ++stage) {
            for (std::size_t row = 0; row < d_width; ++row) {
                const std::size_t lag =
                    row < d_backward ? d_shape.lag(stage, std::min(row, d_desired)) : 0;
                const double root = std::sqrt(delta * std::pow(d_forgetting, -2.0 - lag));
                rows(stage).root[row] = std::max(
                    d_rotation.to_word(root, d_shape.stages[stage].block), d_rotation.least_root());
            }
            d_ladder[stage] = {{}, {}, d_rotation.unit()};
        }
        d_conversion_root = d_rotation.unit();
    }

    wide predict(const wide* x, double floor) override
    {
        d_floor = floor;
        const prearrays<word> first = rows(0, 1);
        for (std::size_t lane = 0; lane <= d_desired; ++lane) {
            const pair given = lane < d_desired ? to_pair(x[lane]) : pair{};
            first.error_re[lane] = given.re;
            first.error_im[lane] = given.im;
        }
        first.error_re[d_conversion] = d_rotation.unit();
        for (std::size_t stage = 0; stage < d_ladder.size(); ++stage) {
            rotate(stage);
        }
        const prearrays<word> last = rows(d_ladder.size() - 1);
        const pair normalized{last.error_re[d_desired], last.error_im[d_desired]};
        d_conversion_root = last.error_re[d_conversion];
        const pair negated{d_rotation.unnormalize(normalized.re, d_conversion_root),
                           d_rotation.unnormalize(normalized.im, d_conversion_root)};
        d_estimate = carried(difference({}, negated), d_shape.blocks() - 1, 0);
        return to_value(d_estimate, 0);
    }

    wide update(wide desired) override
    {
        const pair given = to_pair(desired);
        const prearrays<word> all = ladder_rows();
        for (std::size_t stage = 0; stage < d_ladder.size(); ++stage) {
            const auto [lead, error, conversion_root] = d_ladder[stage];
            const pair here = carried(given, 0, d_shape.stages[stage].block);
            all.lead_re[stage] = lead.re;
            all.lead_im[stage] = lead.im;
            all.error_re[stage] = d_rotation.plus_normalized(error.re, here.re, conversion_root);
            all.error_im[stage] = d_rotation.plus_normalized(error.im, here.im, conversion_root);
        }
        d_rotation.rotate(all, d_ladder.size(), d_floor);
        for (std::size_t stage = 0; stage < d_ladder.size(); ++stage) {
            rows(stage).cross_re[d_desired] = all.cross_re[stage];
            rows(stage).cross_im[d_desired] = all.cross_im[stage];
            note_peaks(stage);
        }
        return to_value(difference(given, d_estimate), 0);
    }

    double conversion() const override { return std::pow(share(d_conversion_root), 2); }

    typename lattice_engine<T>::reflections cell(std::size_t stage, std::size_t lane) const override
    {
        const word* root = &d_state[3 * d_width * stage];
        const auto reflection = [&](std::size_t row) {
            const pair cross{root[d_width + row], root[2 * d_width + row]};
            return to_value(cross, 0) / d_rotation.to_value(root[row], 0);
        };
        const bool is_chain = lane < d_shape.stages[stage].chains;
        return {reflection(lane), is_chain ? reflection(d_backward + lane) : wide{}};
    }

    typename lattice_engine<T>::regressor added_by(std::size_t stage) const override
    {
        const std::size_t block = d_shape.stages[stage].block;
        const wide normalized = to_value(d_ladder[stage].lead, block);
        const double root = d_rotation.to_value(d_state[3 * d_width * stage + d_desired], block);
        const double conversion_root = share(d_ladder[stage].conversion_root);
        return {conversion_root > 0 ? normalized / conversion_root : wide{},
                normalized * (conversion_root / (root * root))};
    }

    double energy(std::size_t stage) const override
    {
        const word root = d_state[3 * d_width * stage + d_desired];
        return power_of(d_rotation.to_value(root, d_shape.stages[stage].block));
    }

    std::uint64_t saturations() const override { return d_rotation.saturations(); }
    std::vector<double> peaks() const override { return d_peaks; }
    void clear_counts() override
    {
        d_rotation.clear_counts();
        std::fill(d_peaks.begin(), d_peaks.end(), 0);
    }

private:
    // A stage's rows: one for each lane's forward half, one for the conversion factor, and one for
    // each chain's backward half. No row depends on another. Stages take turns with two sets
    // of signals, so `earlier` 1 gives those of the stage before.
    prearrays<word> rows(std::size_t stage, std::size_t earlier = 0)
    {
        word* state = &d_state[3 * d_width * stage];
        word* signals = &d_signals[(stage + earlier) % 2 * 4 * d_width];
        word* errors = signals + 2 * d_width;
        return {state,  signals,         signals + d_width, state + d_width, state + 2 * d_width,
                errors, errors + d_width};
    }

    prearrays<word> ladder_rows()
    {
        const auto part = [&](std::size_t index) { return &d_ladder_rows[index * d_ladder_width]; };
        return {part(0), part(1), part(2), part(3), part(4), part(5), part(6)};
    }

    void note_peaks([[maybe_unused]] std::size_t stage)
    {
        if constexpr (std::is_floating_point_v<word>) {
            const lattice_shape::stage& at = d_shape.stages[stage];
            const prearrays<word> all = rows(stage);
            for (std::size_t row = 0; row < d_backward + at.chains; ++row) {
                d_peaks[at.block] =
                    std::max({d_peaks[at.block], all.root[row], std::abs(all.cross_re[row]),
                              std::abs(all.cross_im[row])});
            }
        }
    }

    std::int32_t* routes(std::size_t stage) { return &d_routes[4 * d_width * stage]; }

    void wire(std::size_t stage)
    {
        const lattice_shape::stage at = d_shape.stages[stage];
        std::int32_t* lead = routes(stage);
        std::int32_t* error = lead + 2 * d_width;
        std::fill_n(lead, 4 * d_width, zero_row);
        const auto row_of = [&](std::size_t chain) {
            return static_cast<std::int32_t>(chain < at.joined ? d_backward + chain : chain);
        };
        for (std::size_t row = 0; row <= d_conversion; ++row) {
            lead[row] = row == 0 ? late_row : row_of(lattice_shape::source(at, row));
            error[row] = static_cast<std::int32_t>(row);
        }
        for (std::size_t chain = 0; chain < at.chains; ++chain) {
            lead[d_backward + chain] = error[chain];
            error[d_backward + chain] = lead[chain];
        }
        std::copy_n(lead, d_width, lead + d_width);
        std::copy_n(error, d_width, error + d_width);
        error[d_width + d_conversion] = zero_row;
    }

    void change_format(std::size_t stage, word* re, word* im)
    {
        const auto [block, chains, joined] = d_shape.stages[stage];
        for (std::size_t row = 0; row < d_backward + joined; ++row) {
            if (row != d_conversion) {
                re[row] = d_rotation.carry(re[row], block - 1, block);
                im[row] = d_rotation.carry(im[row], block - 1, block);
            }
        }
    }

    void rotate(std::size_t stage)
    {
        const lattice_shape::stage& at = d_shape.stages[stage];
        const prearrays<word> all = rows(stage);
        const prearrays<word> before = rows(stage, 1);
        if (d_rotation.has_many_formats() && stage > 0 &&
            at.block != d_shape.stages[stage - 1].block) {
            change_format(stage, before.error_re, before.error_im);
        }
        ladder_cell& ladder = d_ladder[stage];
        d_route(routes(stage), d_width, before.error_re, ladder.lead.re, ladder.lead.im,
                all.lead_re);
        ladder = {{all.lead_re[d_desired], all.lead_im[d_desired]},
                  {all.error_re[d_desired], all.error_im[d_desired]},
                  all.error_re[d_conversion]};
        const prearrays<word> kept = ladder_rows();
        kept.root[stage] = all.root[d_desired];
        kept.cross_re[stage] = all.cross_re[d_desired];
        kept.cross_im[stage] = all.cross_im[d_desired];

        d_rotation.rotate(all, d_backward + at.chains, d_floor);
        all.cross_re[d_conversion] = all.cross_im[d_conversion] = word{};
    }

    double share(word conversion_root) const
    {
        return std::clamp(static_cast<double>(conversion_root) / d_rotation.unit(), 0.0, 1.0);
    }

    pair to_pair(wide value)
    {
        return {d_rotation.to_word(std::real(value), 0), d_rotation.to_word(std::imag(value), 0)};
    }

    wide to_value(pair words, std::size_t block) const
    {
        return from_parts<wide>(d_rotation.to_value(words.re, block),
                                d_rotation.to_value(words.im, block));
    }

    pair carried(pair words, std::size_t from, std::size_t to)
    {
        return {d_rotation.carry(words.re, from, to), d_rotation.carry(words.im, from, to)};
    }

    pair difference(pair a, pair b)
    {
        return {d_rotation.difference(a.re, b.re), d_rotation.difference(a.im, b.im)};
    }

    lattice_shape d_shape;
    Rotation d_rotation;
    std::size_t d_desired; // this and the next two are row numbers within a stage
    std::size_t d_conversion;
    std::size_t d_backward;
    std::size_t d_width;
    simd::aligned_array<word> d_state;
    simd::aligned_array<word> d_signals;
    simd::aligned_array<std::int32_t> d_routes;
    route_function<word> d_route;
    std::vector<ladder_cell> d_ladder;
    std::size_t d_ladder_width;
    simd::aligned_array<word> d_ladder_rows;
    std::vector<double> d_peaks;
    word d_conversion_root{};
    pair d_estimate;
    double d_forgetting = 1;
    double d_floor = 0;
};

} // namespace gr::ortho

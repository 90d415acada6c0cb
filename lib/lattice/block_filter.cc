// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/block_filter.h"

#include <cmath>
#include <utility>

namespace gr::ortho
{
namespace
{

constexpr std::size_t longest_block = 1024;
/// Like noise 60 dB under the inputs, which keeps taps that nothing excites at rest.
constexpr double loading = 1e-6;

} // namespace

block_filter::block_filter(const std::vector<std::size_t>& orders, std::size_t kept)
    : d_orders(orders), d_longest(*std::max_element(orders.begin(), orders.end())), d_kept(kept),
      d_length(d_longest + kept + longest_block), d_rows((orders.size() + 1) * d_length),
      d_block(orders.size() + 1, d_longest + longest_block), d_block_starts(orders.size()),
      d_equations(orders), d_taps(d_equations.size()), d_spread(d_taps.size()),
      d_step(d_taps.size()), d_momentum(d_taps.size())
{
    clear();
}

void block_filter::clear()
{
    d_now = d_longest + d_kept - 1;
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        std::fill_n(&d_rows[input * d_length], d_now + 1, wide{});
    }
    d_run = 0;
    d_equations.clear();
    forget_steps();
}

void block_filter::forget_steps()
{
    std::fill(d_momentum.begin(), d_momentum.end(), wide{});
    d_decay = 0;
}

void block_filter::rewind()
{
    fold(d_length);
    d_now = d_longest + d_kept;
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        wide* row = &d_rows[input * d_length];
        std::copy(row + longest_block, row + d_length, row);
    }
}

void block_filter::fold(std::size_t end)
{
    if (d_run == 0) {
        return;
    }
    const std::size_t count = d_longest + d_run;
    for (std::size_t row = 0; row <= d_orders.size(); ++row) {
        const wide* from = &d_rows[row * d_length + end - count];
        const auto to = d_block[row];
        for (std::size_t i = 0; i < count; ++i) {
            to.set(i, std::complex<float>(from[i]));
        }
    }
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        d_block_starts[input] = d_block[input] + d_longest;
    }
    const double decay = std::exp(-static_cast<double>(d_run) / d_memory);
    d_equations.add(d_block_starts.data(), d_block[d_orders.size()] + d_longest, d_run, decay);
    d_decay *= decay;
    d_run = 0;
}

double block_filter::solve()
{
    fold();
    d_step = d_taps;
    if (!d_equations.solve(d_taps.data(), loading)) {
        d_equations.clear(); // an input too large for float must not stay in the sums
        return 0;
    }
    std::size_t offset = 0;
    for (const std::size_t order : d_orders) {
        for (std::size_t lag = 0; lag < order; ++lag) {
            const wide tap = d_taps[offset + lag];
            d_spread[offset + order - 1 - lag] = {pair{tap.real(), tap.real()},
                                                  pair{tap.imag(), tap.imag()}};
        }
        offset += order;
    }
    const double decay = std::exchange(d_decay, 1);
    if (decay == 0) {
        return 0;
    }
    for (std::size_t i = 0; i < d_taps.size(); ++i) {
        d_step[i] = d_taps[i] - d_step[i];
    }
    const double along = d_equations.product(d_momentum.data(), d_step.data()).real();
    for (std::size_t i = 0; i < d_taps.size(); ++i) {
        d_momentum[i] = decay * d_momentum[i] + d_step[i];
    }
    const double size = d_equations.product(d_momentum.data(), d_momentum.data()).real();
    return size > 0 ? along / size : 0;
}

std::vector<std::vector<block_filter::wide>> block_filter::taps() const
{
    std::vector<std::vector<wide>> filters;
    const wide* first = d_taps.data();
    for (const std::size_t order : d_orders) {
        filters.emplace_back(first, first + order);
        first += order;
    }
    return filters;
}

} // namespace gr::ortho

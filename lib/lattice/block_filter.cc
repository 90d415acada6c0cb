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

block_filter::block_filter(const std::vector<std::size_t>& orders, bool has_feedback,
                           std::size_t kept)
    : d_orders(orders), d_has_feedback(has_feedback),
      d_longest(*std::max_element(orders.begin(), orders.end())), d_kept(kept),
      d_length(d_longest + kept + longest_block), d_rows(orders.size() + 1, d_length),
      d_block_starts(orders.size()), d_equations(orders), d_taps(d_equations.size()),
      d_step(d_taps.size()), d_momentum(d_taps.size()), d_conjugate_taps(d_taps.size()),
      d_delayed(d_taps.size() - (has_feedback ? orders.back() : 0)),
      d_older_taps(has_feedback ? orders.back() / 2 : 0), d_fed_pairs(orders.back() + longest_run)
{
    clear();
}

void block_filter::clear()
{
    d_now = d_longest + d_kept - 1;
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        d_rows[input].clear(d_now + 1);
    }
    forget();
    forget_steps();
}

block_filter::wide block_filter::output_at(std::size_t at) const
{
    narrow sum;
    const narrow* tap = d_conjugate_taps.data();
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        for (std::size_t lag = 0; lag < d_orders[input]; ++lag) {
            sum += times(std::conj(*tap++), d_rows[input][at - lag]);
        }
    }
    return sum;
}

void block_filter::begin_run(std::size_t count)
{
    simd::split<narrow>* delayed = d_delayed.data();
    for (std::size_t input = 0; input < d_orders.size() - (d_has_feedback ? 1 : 0); ++input) {
        simd::split<narrow> row = ahead(input);
        for (std::size_t lag = d_orders[input]; lag > 0; --lag, --row.re, --row.im) {
            *delayed++ = row;
        }
    }
    d_simd.combine(d_forward[0], nullptr,
                   {d_delayed.data(), d_conjugate_taps.data(), d_delayed.size(), 0}, count);
    if (d_has_feedback) {
        const std::size_t order = d_orders.back();
        const auto fed = d_rows[d_orders.size() - 1] + (d_now - order);
        for (std::size_t i = 0; i < order; ++i) {
            d_fed_pairs[i] = quad{fed.re[i + 1], fed.im[i + 1], fed.re[i], fed.im[i]};
        }
    }
}

void block_filter::spread_taps()
{
    std::transform(d_taps.begin(), d_taps.end(), d_conjugate_taps.begin(),
                   [](wide tap) { return narrow(std::conj(tap)); });
    std::size_t next = d_delayed.size() + 1;
    for (auto taps = d_older_taps.rbegin(); taps != d_older_taps.rend(); ++taps) {
        const narrow a(d_taps[next]);
        const narrow b(next + 1 < d_taps.size() ? d_taps[next + 1] : 0.0);
        *taps = {quad{a.real(), a.real(), b.real(), b.real()},
                 quad{a.imag(), -a.imag(), b.imag(), -b.imag()}};
        next += 2;
    }
}

void block_filter::forget_steps()
{
    std::fill(d_momentum.begin(), d_momentum.end(), wide{});
    d_decay = 0;
}

void block_filter::rewind()
{
    fold();
    d_now -= longest_block;
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        d_rows[input].copy_from(d_rows[input] + longest_block, d_now + 1);
    }
}

void block_filter::fold(std::size_t end)
{
    if (d_unfolded == 0) {
        return;
    }
    const std::size_t count =
        d_is_sparing ? std::min(d_unfolded, simd::round_up(d_unfolded / 2 + 1, simd::max_lanes))
                     : d_unfolded;
    const std::size_t first = end - count;
    for (std::size_t input = 0; input < d_orders.size(); ++input) {
        d_block_starts[input] = d_rows[input] + first;
    }
    const double decay = std::exp(-static_cast<double>(d_unfolded) / d_memory);
    d_equations.add(d_block_starts.data(), d_rows[d_orders.size()] + first, count, decay);
    d_decay *= decay;
    d_unfolded = 0;
}

double block_filter::solve()
{
    fold();
    d_step = d_taps;
    if (!d_equations.solve(d_taps.data(), loading)) {
        d_equations.clear(); // an input too large for float must not stay in the sums
        return 0;
    }
    spread_taps();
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

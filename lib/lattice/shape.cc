// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/shape.h"

#include "dsp/arguments.h"

#include <numeric>

namespace gr::ortho
{

lattice_shape::lattice_shape(const std::vector<long>& given_orders)
{
    require_within("the length of orders", given_orders.size(), 1, max_lattice_channels);
    for (const long order : given_orders) {
        require_within("an entry of orders", order, 1, max_lattice_order);
    }
    const long taps = std::accumulate(given_orders.begin(), given_orders.end(), 0L);
    require_within("the sum of orders times their number", taps * given_orders.size(), 1,
                   max_lattice_cells);

    inputs.resize(given_orders.size());
    std::iota(inputs.begin(), inputs.end(), 0);
    std::stable_sort(inputs.begin(), inputs.end(),
                     [&](auto a, auto b) { return given_orders[a] > given_orders[b]; });
    for (const std::size_t input : inputs) {
        offsets.push_back(orders.empty() ? 0 : offsets.back() + orders.back());
        orders.push_back(given_orders[input]);
    }

    std::vector<std::size_t> chain_lags;
    for (std::size_t block = 0; block < blocks(); ++block) {
        const std::size_t chains = std::count_if(
            orders.begin(), orders.end(), [&](auto order) { return order + block >= blocks(); });
        for (std::size_t step = 0; step < chains; ++step) {
            stages.push_back({block, chains, chain_lags.size()});
            chain_lags.resize(chains, 0);
            for (std::size_t lane = 0; lane < lanes(); ++lane) {
                lags.push_back(chain_lags[source(stages.back(), lane)] + (lane == 0 ? 1 : 0));
            }
            std::copy_n(lags.end() - lanes(), chains, chain_lags.begin());
        }
    }
}

} // namespace gr::ortho

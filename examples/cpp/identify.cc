// SPDX-License-Identifier: GPL-3.0-or-later
// Finds an echo of half the size, two samples late, with a block's kernel.

#include <gnuradio/ortho/qrls_filter.h>

#include <array>
#include <iostream>
#include <random>

int main()
{
    constexpr std::size_t n = 2000;
    std::mt19937 random(1);
    std::normal_distribution<float> normal;
    std::vector<float> x(n);
    std::vector<float> desired(n);
    for (std::size_t k = 0; k < n; ++k) {
        x[k] = normal(random);
        desired[k] = k >= 2 ? x[k - 2] / 2 : 0;
    }

    // The block can be connected in a flowgraph. kernel() locks it for direct use.
    const auto block = gr::ortho::qrls_filter_ff::make({{8}});
    const std::array<const float*, 2> inputs{x.data(), desired.data()};
    std::vector<float> error(n);
    block->kernel()->process(inputs.data(), error.data(), nullptr, n);
    std::cout << "tap 2: " << block->kernel()->taps()[0][2] << '\n';
}

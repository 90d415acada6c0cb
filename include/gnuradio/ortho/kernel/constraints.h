// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <cstddef>
#include <vector>

namespace gr::ortho
{

inline constexpr long max_sensors = 64;
inline constexpr long max_beam_taps = 512;
inline constexpr long max_beam_weights = 4096;

/// C^H w = f. Entry m * taps + k of a column belongs to sensor m, delayed by k samples.
template <class T>
struct constraint_set {
    std::vector<std::vector<wide_t<T>>> columns; ///< C
    std::vector<wide_t<T>> response;             ///< f, one entry for each column
};

} // namespace gr::ortho

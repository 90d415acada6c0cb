// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::ortho
{

/// In place of a row's number in a route.
inline constexpr std::int32_t late_row = -1; ///< the backward error that is one sample old
inline constexpr std::int32_t zero_row = -2;

/// Wires a stage to the errors of the one before. `routes` has `width` row numbers for each of the
/// real leads, imaginary leads, real errors and imaginary errors, which lie in that order in
/// `signals`.
template <class Word>
using route_function = void (*)(const std::int32_t* routes, std::size_t width, const Word* before,
                                Word late_re, Word late_im, Word* signals);

template <class Word>
void route_words(const std::int32_t* routes, std::size_t width, const Word* before, Word late_re,
                 Word late_im, Word* signals)
{
    for (std::size_t part = 0; part < 4; ++part) {
        const Word* errors = before + part % 2 * width;
        const Word late = part % 2 == 0 ? late_re : late_im;
        for (std::size_t at = part * width; at < (part + 1) * width; ++at) {
            signals[at] = routes[at] >= 0 ? errors[routes[at]] : routes[at] == late_row ? late : 0;
        }
    }
}

template <class Word>
route_function<Word> router_for(std::size_t /*width*/)
{
    return route_words<Word>;
}

/// Shuffles where a stage fits one vector: a vector load would stall behind single stores.
template <>
route_function<std::int32_t> router_for(std::size_t width);

} // namespace gr::ortho

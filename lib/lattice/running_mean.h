// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ortho
{

/// The weight that a mean of `count` new values has in an average with this memory. It is close to
/// 1 - (1 - 1 / memory)^count while `count` is no more than `memory`.
constexpr double weight_of(double count, double memory)
{
    return count / (memory + (count - 1) / 2);
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/arguments.h"

namespace gr::ortho
{

inline void require_partitioning(long taps, long block_size, long least_block_size)
{
    require_within("taps", taps, 1, 1 << 20);
    require_within("block_size", block_size, least_block_size, 1 << 16);
    require_within("taps / block_size", taps / block_size, 0, 1 << 14);
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/steering.h>

namespace gr::ortho
{

/// Adds constraints that null aim.nulls across the band, as far as they can be told from the look
/// direction. `set` must have orthonormal columns. Throws if a null is nowhere distinct from it.
template <class T>
void add_wideband_nulls(const steering& aim, constraint_set<T>& set);

} // namespace gr::ortho

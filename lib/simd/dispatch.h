// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Include this before any other Highway header.

// Only fixed-width targets: pack<T> holds vectors as members, which SVE's cannot be.
#define HWY_DISABLED_TARGETS                                                                       \
    (~(HWY_AVX3 | HWY_AVX2 | HWY_SSE4 | HWY_NEON | HWY_EMU128 | HWY_SCALAR))
// Keeps the plain target in the build even where the baseline is better.
#ifndef HWY_COMPILE_ONLY_STATIC
#define HWY_COMPILE_ALL_ATTAINABLE
#endif

#include <hwy/targets.h>

#include <cstddef>
#include <cstdint>

namespace gr::ortho::simd
{

/// Where target() stands in a table made by HWY_EXPORT.
std::size_t dispatch_index();

} // namespace gr::ortho::simd

/// The version of an exported function for target(). Highway's own switch is not used because it
/// would also redirect every other user of Highway in the process.
#define ORTHO_DISPATCH(name) (*HWY_DISPATCH_TABLE(name)[::gr::ortho::simd::dispatch_index()])

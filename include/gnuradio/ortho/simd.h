// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>

#include <string>
#include <vector>

namespace gr::ortho::simd
{

/// The targets that this build and this CPU share, best first. The last is always "plain".
ORTHO_API std::vector<std::string> targets();

/// The target of kernels made from now on: set_target()'s, else ORTHO_SIMD's, else the best.
ORTHO_API std::string target();

/// Kernels that already exist keep their target.
ORTHO_API void set_target(const std::string& name);

} // namespace gr::ortho::simd

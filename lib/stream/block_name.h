// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <string>

namespace gr::ortho
{

template <class T>
std::string block_name(const std::string& stem)
{
    return stem + (std::is_same_v<T, sc16> ? "_sc16" : is_complex<T> ? "_cc" : "_ff");
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Python objects that say in a signature what they are.

#include <pybind11/pybind11.h>

namespace gr::ortho::bindings
{

template <class Name>
struct annotated : pybind11::object {
    annotated() = default;
    annotated(pybind11::object value) : object(std::move(value)) {}
    using object::object;
    static bool check_(handle /*value*/) { return true; } // the method checks, and names the fault
};

namespace annotation
{

using pybind11::detail::const_name;

struct array_like {
    static constexpr auto text = const_name("ArrayLike");
};
struct optional_array_like {
    static constexpr auto text = const_name("ArrayLike | None");
};
struct arrays {
    static constexpr auto text = const_name("tuple[numpy.ndarray, ...]");
};
struct array_or_more {
    static constexpr auto text = const_name("numpy.ndarray | Any");
};
struct optional_integer {
    static constexpr auto text = const_name("int | None");
};

} // namespace annotation

using array_like = annotated<annotation::array_like>;
using optional_array_like = annotated<annotation::optional_array_like>;
using arrays = annotated<annotation::arrays>;
/// An array in the usual case, and otherwise a list or tuple of them.
using array_or_more = annotated<annotation::array_or_more>;
using optional_integer = annotated<annotation::optional_integer>;

} // namespace gr::ortho::bindings

template <class Name>
struct pybind11::detail::handle_type_name<gr::ortho::bindings::annotated<Name>> {
    static constexpr auto name = Name::text;
};

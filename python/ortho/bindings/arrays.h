// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// NumPy arrays in and out, with errors that name the argument.

#include <gnuradio/ortho/kernel/sample.h>

#include "stream/arguments.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <vector>

namespace gr::ortho::bindings
{

namespace py = pybind11;

template <class T>
using dense = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline std::string shown(const py::handle& value)
{
    const std::string whole = py::repr(value);
    return whole.size() > 60 ? whole.substr(0, 60) + "..." : whole;
}

inline std::string shape_of(const py::array& array) { return py::str(array.attr("shape")); }

/// `value` as an array of numbers that T can hold.
template <class T>
py::array numbers(const std::string& name, const py::handle& value)
{
    py::array array = py::array::ensure(value);
    const char kind = array ? array.dtype().kind() : 'O';
    if (std::string("biufc").find(kind) == std::string::npos) {
        require(false, name, shown(value), "an array of numbers");
    }
    require(is_complex<T> || kind != 'c', name, "complex", "real here; the _cc form is complex");
    return array;
}

template <class T>
std::vector<T> vector_of(const std::string& name, const py::handle& value)
{
    const dense<T> array(numbers<T>(name, value));
    const auto* end = array.shape() + array.ndim();
    require(std::count_if(array.shape(), end, [](auto length) { return length > 1; }) <= 1,
            "the shape of " + name, shape_of(array), "that of a vector");
    return {array.data(), array.data() + array.size()};
}

template <class T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(values.size(), values.data());
}

template <class T>
py::array_t<T> to_array(const std::vector<std::vector<T>>& rows)
{
    const std::size_t length = rows.empty() ? 0 : rows.front().size();
    py::array_t<T> array({rows.size(), length});
    for (std::size_t i = 0; i < rows.size(); ++i) {
        std::copy(rows[i].begin(), rows[i].end(), array.mutable_data() + i * length);
    }
    return array;
}

/// Input of shape (channels, n) as a pointer to each channel. It is copied only if its type is
/// another, or its samples are not adjacent.
template <class T>
class channels
{
public:
    channels(const std::string& name, const py::handle& value, std::size_t count)
        : d_array(numbers<T>(name, value))
    {
        const bool flat = d_array.ndim() == 1 && count == 1;
        if (!flat && (d_array.ndim() != 2 || static_cast<std::size_t>(d_array.shape(0)) != count)) {
            require(false, "the shape of " + name, shape_of(d_array), "(", count,
                    ", n): a row for each input");
        }
        const auto last = d_array.ndim() - 1;
        const bool aligned = d_array.attr("flags").attr("aligned").template cast<bool>();
        if (!py::isinstance<py::array_t<T>>(d_array) || d_array.strides(last) != sizeof(T) ||
            !aligned) {
            d_array = d_array.attr("astype")(py::dtype::of<T>(), py::arg("order") = "C");
        }
        d_length = d_array.shape(last);
        for (std::size_t c = 0; c < count; ++c) {
            d_rows.push_back(
                reinterpret_cast<const T*>(static_cast<const char*>(d_array.data()) +
                                           static_cast<py::ssize_t>(c) * d_array.strides(0)));
        }
    }

    const T* const* rows() const { return d_rows.data(); }
    std::size_t length() const { return d_length; }

private:
    py::array d_array;
    std::vector<const T*> d_rows;
    std::size_t d_length = 0;
};

} // namespace gr::ortho::bindings

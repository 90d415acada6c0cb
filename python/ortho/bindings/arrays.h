// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// NumPy arrays in and out, with errors that name the argument.

#include <gnuradio/ortho/kernel/sample.h>

#include "annotations.h"
#include "dsp/arguments.h"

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

inline std::vector<long> integers_of(const std::string& name, const py::handle& value)
{
    return whole_numbers(name, vector_of<double>(name, value));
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

/// One filter as an array, and several as a list of them.
template <class T>
array_or_more to_filters(const std::vector<std::vector<T>>& filters)
{
    py::list arrays;
    for (const auto& filter : filters) {
        arrays.append(to_array(filter));
    }
    return filters.size() == 1 ? py::object(arrays[0]) : py::object(arrays);
}

/// `value` as int16, if that changes nothing.
inline py::array shorts(const std::string& name, const py::handle& value)
{
    const py::array given = numbers<std::complex<float>>(name, value);
    const char kind = given.dtype().kind();
    require(kind == 'i' || kind == 'u', "the type of " + name, shown(given.dtype()), "an integer");
    py::array narrow = dense<std::int16_t>(given);
    require(narrow.is(given) || narrow.attr("__eq__")(given).attr("all")().cast<bool>(),
            "an entry of " + name, "out of range", "from -32768 to 32767");
    return narrow;
}

/// Samples as an array with one element for each. An sc16 is a pair on the last axis.
template <class S>
py::array samples_of(const std::string& name, const py::handle& value)
{
    if constexpr (std::is_same_v<S, sc16>) {
        py::array pairs = shorts(name, value);
        require(pairs.ndim() >= 2 && pairs.shape(pairs.ndim() - 1) == 2, "the shape of " + name,
                shape_of(pairs), "(..., n, 2): I and Q");
        return pairs.attr("view")("int32").attr("squeeze")(-1);
    } else if constexpr (std::is_same_v<S, std::int16_t>) {
        return shorts(name, value);
    } else {
        return numbers<S>(name, value);
    }
}

/// A new array of n samples. `data` is null if there are none.
template <class S>
struct output {
    explicit output(std::size_t n)
    {
        if constexpr (std::is_same_v<S, sc16>) {
            array = py::array_t<std::int16_t>({n, std::size_t{2}});
        } else {
            array = py::array_t<S>(n);
        }
        data = n > 0 ? static_cast<S*>(array.mutable_data()) : nullptr;
    }

    py::array array;
    S* data = nullptr;
};

/// Input of shape (channels, n) as a pointer to each channel. It is copied only if its type is
/// another, or its samples are not adjacent.
template <class T>
class channels
{
    using element = std::conditional_t<std::is_same_v<T, sc16>, std::int32_t, T>;

public:
    channels(const std::string& name, const py::handle& value, std::size_t count)
        : d_array(samples_of<T>(name, value))
    {
        const bool flat = d_array.ndim() == 1 && count == 1;
        if (!flat && (d_array.ndim() != 2 || static_cast<std::size_t>(d_array.shape(0)) != count)) {
            require(false, "the shape of " + name, shape_of(d_array), "(", count,
                    ", n): a row for each input");
        }
        const auto last = d_array.ndim() - 1;
        const bool aligned = d_array.attr("flags").attr("aligned").template cast<bool>();
        if (!py::isinstance<py::array_t<element>>(d_array) || d_array.strides(last) != sizeof(T) ||
            !aligned) {
            d_array = d_array.attr("astype")(py::dtype::of<element>(), py::arg("order") = "C");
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

/// The rows of x, and then d.
template <class S>
class with_desired
{
public:
    with_desired(const py::handle& x, const py::handle& d, std::size_t count,
                 const std::string& x_name = "x", const std::string& d_name = "d")
        : d_x(x_name, x, count), d_desired(d_name, d, 1), d_rows(d_x.rows(), d_x.rows() + count)
    {
        require(d_desired.length() == length(), "the length of " + d_name, d_desired.length(),
                length(), ", like that of ", x_name);
        d_rows.push_back(d_desired.rows()[0]);
    }

    const S* const* rows() const { return d_rows.data(); }
    std::size_t length() const { return d_x.length(); }

private:
    channels<S> d_x;
    channels<S> d_desired;
    std::vector<const S*> d_rows;
};

} // namespace gr::ortho::bindings

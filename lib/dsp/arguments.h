// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::ortho
{

template <class... Parts>
std::string text(const Parts&... parts)
{
    std::ostringstream out;
    out.precision(10);
    (out << ... << parts);
    return out.str();
}

template <class Range>
std::string listed(const Range& items)
{
    std::string out;
    for (const auto& item : items) {
        out += text(out.empty() ? "" : ", ", item);
    }
    return out;
}

/// Throws "NAME is VALUE; it must be ALLOWED" unless `ok`. Python sees a ValueError.
template <class Value, class... Allowed>
void require(bool ok, const std::string& name, const Value& value, const Allowed&... allowed)
{
    if (!ok) {
        throw std::invalid_argument(text(name, " is ", value, "; it must be ", allowed...));
    }
}

/// Both ends are allowed, and NaN is not.
template <class Value>
void require_within(const std::string& name, Value value, double low, double high)
{
    const auto number = static_cast<double>(value);
    require(number >= low && number <= high, name, value, "from ", low, " to ", high);
}

/// For a number that came as a float, as Companion's variables and messages often do.
inline long whole_number(const std::string& name, double number)
{
    require(std::abs(number) <= 1e18 && number == std::floor(number), name, number, "an integer");
    return static_cast<long>(number);
}

inline std::vector<long> whole_numbers(const std::string& name, const std::vector<double>& numbers)
{
    std::vector<long> whole(numbers.size());
    std::transform(numbers.begin(), numbers.end(), whole.begin(),
                   [&](double number) { return whole_number("an entry of " + name, number); });
    return whole;
}

inline void require_one_of(const std::string& name, const std::string& value,
                           std::initializer_list<const char*> allowed)
{
    require(std::find(allowed.begin(), allowed.end(), value) != allowed.end(), name,
            "'" + value + "'", "one of ", listed(allowed));
}

template <class Range>
void require_finite(const std::string& name, const Range& values)
{
    for (const auto& value : values) {
        if (!std::isfinite(std::real(value)) || !std::isfinite(std::imag(value))) {
            require(false, "an entry of " + name, value, "finite");
        }
    }
}

template <class Range>
void require_taps(const Range& taps, std::size_t length)
{
    require(taps.size() == length, "the length of taps", taps.size(), length);
    for (const auto& tap : taps) {
        if (!(std::abs(tap) <= 1e15)) {
            require(false, "an entry of taps", tap, "at most 1e15 in size");
        }
    }
}

} // namespace gr::ortho

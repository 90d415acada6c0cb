// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"

namespace gr::ortho::bindings
{

namespace
{

using namespace py::literals;
using complex = std::complex<double>;

template <class Value>
Value converted(const std::string& name, const py::handle& value, const char* kind)
{
    py::detail::make_caster<Value> caster{};
    if (!caster.load(value, true)) {
        require(false, name, shown(value), kind);
    }
    return py::detail::cast_op<Value>(caster);
}

void read(const std::string& name, const py::handle& value, bool& flag)
{
    flag = converted<bool>(name, value, "True or False");
}

void read(const std::string& name, const py::handle& value, double& number)
{
    number = converted<double>(name, value, "a real number");
}

void read(const std::string& name, const py::handle& value, long& number)
{
    number = whole_number(name, converted<double>(name, value, "an integer"));
}

void read(const std::string& name, const py::handle& value, std::string& word)
{
    word = converted<std::string>(name, value, "a string");
}

void read(const std::string& name, const py::handle& value, std::vector<long>& numbers)
{
    numbers = integers_of(name, value);
}

void read(const std::string& name, const py::handle& value, std::vector<complex>& numbers)
{
    if (value.is_none()) {
        numbers.clear();
    } else if (py::hasattr(value, "points")) { // a digital.constellation
        numbers = vector_of<complex>(name, value.attr("points")());
    } else {
        numbers = vector_of<complex>(name, value);
    }
}

void read(const std::string& name, const py::handle& value, std::vector<direction>& directions)
{
    constexpr long most = 63; // bounds an endless iterator
    directions.clear();
    const bool many = py::isinstance<py::iterable>(value);
    for (const py::handle item : many ? py::iter(value) : py::iter(py::make_tuple(value))) {
        const auto angles = vector_of<double>("an entry of " + name, item);
        require(angles.size() == 1 || angles.size() == 2, "an entry of " + name, shown(item),
                "an azimuth or an (azimuth, elevation) pair");
        directions.push_back({angles[0], angles.size() > 1 ? angles[1] : 0});
        require_within("the number of " + name, directions.size(), 0, most);
    }
}

template <class Value>
void read(const std::string& name, const py::handle& value, std::optional<Value>& optional)
{
    if (value.is_none() || py::hasattr(value, "is_automatic")) {
        optional.reset();
    } else {
        read(name, value, optional.emplace());
    }
}

struct to_python {
    py::object operator()(std::monostate /*none*/) const { return py::none(); }
    py::object operator()(std::vector<direction>* directions) const
    {
        py::list pairs;
        for (const direction each : *directions) {
            pairs.append(py::make_tuple(each.azimuth, each.elevation));
        }
        return std::move(pairs);
    }
    template <class Value>
    py::object operator()(Value* value) const
    {
        return py::cast(*value);
    }
};

/// In the order of setting::member_pointer.
constexpr std::array kinds{"array",
                           "bool",
                           "int",
                           "float",
                           "str",
                           "bool | None",
                           "int | None",
                           "float | None",
                           "list[int]",
                           "list[complex]",
                           "list[tuple[float, float]]"};
static_assert(kinds.size() == std::variant_size_v<setting::member_pointer>);

} // namespace

void assign(const setting& described, const py::handle& value)
{
    const auto read_member = [&](auto member) {
        if constexpr (std::is_pointer_v<decltype(member)>) {
            read(described.name, value, *member);
        }
    };
    std::visit(read_member, described.member);
}

void assign(const setting_list& settings, const py::dict& given)
{
    for (const setting& each : settings) {
        if (given.contains(each.name)) {
            assign(each, given[each.name.c_str()]);
        }
    }
}

void copy_value(const setting& from, const setting& to)
{
    const auto copy = [&](auto member) {
        if constexpr (std::is_pointer_v<decltype(member)>) {
            *std::get<decltype(member)>(to.member) = *member;
        }
    };
    std::visit(copy, from.member);
}

py::object value_of(const setting& described) { return std::visit(to_python{}, described.member); }

py::object value_of(const setting& given, const setting& in_use)
{
    py::object value = value_of(in_use);
    if (value.is_none() || !value_of(given).is_none()) {
        return value;
    }
    return py::module_::import("gnuradio.ortho._automatic").attr("marked")(value);
}

py::list to_dicts(const setting_list& settings)
{
    py::list dicts;
    for (const setting& each : settings) {
        const py::object bounds =
            each.range ? py::make_tuple(each.range->low, each.range->high) : py::object(py::none());
        dicts.append(py::dict("name"_a = each.name, "kind"_a = kinds.at(each.member.index()),
                              "default"_a = value_of(each), "meaning"_a = each.meaning,
                              "unit"_a = each.unit, "allowed"_a = each.allowed(),
                              "bounds"_a = bounds, "choices"_a = each.choices,
                              "is_live"_a = each.is_live));
    }
    return dicts;
}

setting& named(setting_list& settings, const std::string& name)
{
    const auto has_name = [&](const setting& each) { return each.name == name; };
    return settings.at(std::find_if(settings.begin(), settings.end(), has_name) - settings.begin());
}

setting named(setting_list&& settings, const std::string& name) { return named(settings, name); }

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Declares a block and its twin together. _interface.py completes both.

#include "owner.h"
#include "settings.h"
#include "stream/block_name.h"

namespace gr::ortho::bindings
{

using namespace py::literals;

template <class Function, class... Extra>
void def_method(const py::object& cls, const std::string& name, const Function& function,
                const Extra&... extra)
{
    cls.attr(name.c_str()) =
        py::cpp_function(function, py::name(name.c_str()), py::is_method(cls), extra...);
}

/// ortho.NAME and ortho.kernel.NAME
struct classes {
    py::object block;
    py::object twin;

    template <class Function, class... Extra>
    void def(const std::string& name, const Function& function, const Extra&... extra) const
    {
        def_method(block, name, function, extra...);
        def_method(twin, name, function, extra...);
    }
};

/// `Arguments` holds a constructor's settings at their defaults, and has:
///   required, positional   the names of the leading arguments; all others come by keyword
///   describe()             the settings
///   for_kernel(given)      a tuple of the kernel's arguments; `given` is for those with no member
///   for_block()            a tuple of what Block::make takes after those
template <class Block, class Arguments>
classes declare(py::module_& module, const std::string& name, const char* doc)
{
    using Kernel = typename Block::kernel_type;
    const auto read = [](const py::dict& given) {
        Arguments arguments;
        assign(arguments.describe(), given);
        return arguments;
    };

    using Base = std::conditional_t<std::is_base_of_v<adaptive_block, Block>, adaptive_block,
                                    variable_rate_block>;
    py::class_<Block, Base, std::shared_ptr<Block>> block(module, name.c_str(), doc);
    block.def(py::init([read](const py::dict& given) {
        const Arguments arguments = read(given);
        return std::apply([](const auto&... each) { return Block::make(each...); },
                          std::tuple_cat(arguments.for_kernel(given), arguments.for_block()));
    }));

    py::class_<twin_of<Kernel>, twin, std::shared_ptr<twin_of<Kernel>>> numpy_twin(
        module.attr("kernel"), name.c_str(), doc);
    numpy_twin.def(py::init([read](const py::dict& given) {
        const auto make = [](const auto&... each) { return std::make_unique<Kernel>(each...); };
        return std::make_shared<twin_of<Kernel>>(std::apply(make, read(given).for_kernel(given)));
    }));
    def_method(numpy_twin, "_copy", [](owner<Kernel> self) { return self.copy(); });

    Arguments defaults;
    const py::tuple described =
        py::make_tuple(to_dicts(defaults.describe()), Arguments::required, Arguments::positional);
    block.attr("_described") = described;
    numpy_twin.attr("_described") = described;
    return {block, numpy_twin};
}

/// NAME() and set_NAME() for each live one of the settings that `get` and `set` reach.
/// `get_in_use` gives them with the kernel's own choices in place of those that are unset.
template <class Kernel, class Get, class Set, class GetInUse>
void def_settings(const classes& both, Get get, Set set, GetInUse get_in_use)
{
    using Settings = std::decay_t<std::invoke_result_t<Get, Kernel&>>;
    Settings defaults;
    for (const setting& each : defaults.describe()) {
        if (!each.is_live) {
            continue;
        }
        const std::string& name = each.name;
        both.def(name, [get, get_in_use, name](owner<Kernel> self) {
            Settings given = self.with(get);
            Settings in_use = self.with(get_in_use);
            return value_of(named(given.describe(), name), named(in_use.describe(), name));
        });
        both.def(
            "set_" + name,
            [get, set, name](owner<Kernel> self, const py::object& value) {
                Settings given;
                const setting source = named(given.describe(), name);
                assign(source, value);
                self.with([&](Kernel& kernel) {
                    Settings settings = std::invoke(get, kernel);
                    copy_value(source, named(settings.describe(), name));
                    std::invoke(set, kernel, settings);
                });
            },
            py::arg(name.c_str()));
    }
}

template <class Kernel, class Get, class Set>
void def_settings(const classes& both, Get get, Set set)
{
    def_settings<Kernel>(both, get, set, get);
}

/// The same for the kernel's settings().
template <class Kernel>
void def_settings(const classes& both)
{
    def_settings<Kernel>(both, &Kernel::settings, &Kernel::set_settings);
}

} // namespace gr::ortho::bindings

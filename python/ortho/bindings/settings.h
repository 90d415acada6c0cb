// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Described settings to and from Python.

#include <gnuradio/ortho/kernel/setting.h>

#include "arrays.h"

namespace gr::ortho::bindings
{

/// Throws a ValueError that names the setting if `value` is of another kind.
void assign(const setting& described, const py::handle& value);
/// Assigns each setting that `given` has.
void assign(const setting_list& settings, const py::dict& given);

/// Between two settings of one kind. It needs no GIL.
void copy_value(const setting& from, const setting& to);

py::object value_of(const setting& described);
/// The value in use, which is marked as in _automatic.py if none was given.
py::object value_of(const setting& given, const setting& in_use);
/// The descriptions as dicts, from which _interface.py makes signatures and help.
py::list to_dicts(const setting_list& settings);

setting& named(setting_list& settings, const std::string& name);
setting named(setting_list&& settings, const std::string& name);

} // namespace gr::ortho::bindings

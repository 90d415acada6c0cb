// SPDX-License-Identifier: GPL-3.0-or-later
#include "owner.h"

namespace gr::ortho::bindings
{

void warn(const std::string& sentence)
{
    // Level 1 is the wrapper from _interface.py.
    if (PyErr_WarnEx(PyExc_RuntimeWarning, sentence.c_str(), 2) != 0) {
        throw py::error_already_set();
    }
}

bool any_owner::load(const py::handle& self)
{
    if (py::isinstance<twin>(self)) {
        d_twin = self.cast<twin*>();
    } else if (py::isinstance<adaptive_block>(self)) {
        d_block = self.cast<adaptive_block*>();
    } else if (py::isinstance<variable_rate_block>(self)) {
        d_block = self.cast<variable_rate_block*>();
    }
    return d_twin != nullptr || d_block != nullptr;
}

locked<kernel::adaptive> any_owner::lock() const
{
    if (d_block != nullptr) {
        return d_block->any_kernel();
    }
    return {*d_twin->kernel, d_twin->mutex};
}

} // namespace gr::ortho::bindings

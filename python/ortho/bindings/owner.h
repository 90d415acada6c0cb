// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A block and its NumPy twin both own a kernel behind a lock, so each method is written once.

#include <gnuradio/ortho/adaptive_block.h>

#include "arrays.h"

namespace gr::ortho::bindings
{

/// Raises a RuntimeWarning at the line that called the method.
void warn(const std::string& sentence);

struct twin {
    explicit twin(std::unique_ptr<kernel::adaptive> made) : kernel(std::move(made)) {}

    std::unique_ptr<kernel::adaptive> kernel;
    std::mutex mutex;
    kernel::fault_reporter faults;
};

/// pybind11 needs a C++ type for each Python class.
template <class Kernel>
struct twin_of : twin {
    using twin::twin;
};

/// A block or a twin. This is the only way to its kernel, and it lets go of the GIL before it takes
/// the lock, whose holder may be slow.
class any_owner
{
public:
    bool load(const py::handle& self);

protected:
    locked<kernel::adaptive> lock() const;

    block_control* d_block = nullptr;
    twin* d_twin = nullptr;
};

/// The `self` of a method.
template <class Kernel>
class owner : public any_owner
{
public:
    /// Calls `action` on the locked kernel, and returns a copy of its result.
    template <class Action>
    auto with(const Action& action) const
    {
        const py::gil_scoped_release released;
        return std::invoke(action, dynamic_cast<Kernel&>(*lock()));
    }

    /// For a twin: the same, after which the kernel's faults are raised as warnings.
    template <class Action>
    void process(const Action& action) const
    {
        const auto news = with([&](Kernel& kernel) {
            action(kernel);
            return d_twin->faults.news(kernel);
        });
        for (const std::string& sentence : news) {
            warn(sentence);
        }
    }

    std::size_t num_inputs() const { return with(&kernel::adaptive::num_inputs); }

    /// For a twin: another that goes on exactly as this one would.
    std::shared_ptr<twin_of<Kernel>> copy() const
    {
        return with([&](const Kernel& kernel) {
            auto made = std::make_shared<twin_of<Kernel>>(std::make_unique<Kernel>(kernel));
            made->faults = d_twin->faults;
            return made;
        });
    }
};

/// A method of the kernel as one of its owner.
template <class Result, class Kernel, class... Arguments>
auto forwarded(Result (Kernel::*method)(Arguments...))
{
    return [method](owner<Kernel> self, Arguments... arguments) {
        return self.with([&](Kernel& kernel) { return (kernel.*method)(arguments...); });
    };
}

template <class Result, class Kernel>
auto forwarded(Result (Kernel::*method)() const)
{
    return [method](owner<Kernel> self) { return self.with(method); };
}

/// The same for a method that returns a vector, or a vector of them, as a NumPy array.
template <class Method, class Kernel>
auto forwarded_array(Method Kernel::*method)
{
    return [method](owner<Kernel> self) -> py::array { return to_array(self.with(method)); };
}

} // namespace gr::ortho::bindings

template <class Kernel>
struct pybind11::detail::type_caster<gr::ortho::bindings::owner<Kernel>> {
    PYBIND11_TYPE_CASTER(gr::ortho::bindings::owner<Kernel>, const_name("Self"));

    bool load(handle self, bool /*convert*/) { return value.load(self); }
};

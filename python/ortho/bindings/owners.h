// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// A block and its NumPy twin both own a kernel behind kernel(), so each method is bound once.

#include <gnuradio/ortho/adaptive_block.h>

#include "arrays.h"

namespace gr::ortho::bindings
{

inline void warn(const std::string& sentence)
{
    if (PyErr_WarnEx(PyExc_RuntimeWarning, sentence.c_str(), 1) != 0) {
        throw py::error_already_set();
    }
}

template <class Kernel>
class twin
{
public:
    using kernel_type = Kernel;

    template <class... Arguments>
    explicit twin(Arguments&&... arguments) : d_kernel(std::forward<Arguments>(arguments)...)
    {
    }

    locked<Kernel> kernel() { return {d_kernel, d_mutex}; }

    /// Runs `processing` on the kernel without the GIL, then raises its faults as warnings.
    template <class Processing>
    void process(const Processing& processing)
    {
        std::vector<std::string> news;
        {
            const py::gil_scoped_release released;
            const auto held = kernel();
            processing(*held);
            news = d_faults.news(*held);
        }
        for (const std::string& sentence : news) {
            warn(sentence);
        }
    }

private:
    Kernel d_kernel;
    std::mutex d_mutex;
    kernel::fault_reporter d_faults;
};

template <class Block>
using block_class = py::class_<Block, adaptive_block, std::shared_ptr<Block>>;
template <class Kernel>
using twin_class = py::class_<twin<Kernel>, std::shared_ptr<twin<Kernel>>>;

/// Calls `action` on the locked kernel. The GIL is let go first: the lock's holder may be slow.
template <class Owner, class Action>
auto with_kernel(Owner& owner, const Action& action)
{
    const py::gil_scoped_release released;
    return action(*owner.kernel());
}

/// A method of the kernel as one of its owner.
template <class Owner, class Result, class Kernel, class... Arguments>
auto forwarded(Result (Kernel::*method)(Arguments...))
{
    return [method](Owner& owner, Arguments... arguments) {
        return with_kernel(owner, [&](auto& kernel) { return (kernel.*method)(arguments...); });
    };
}

template <class Owner, class Result, class Kernel>
auto forwarded(Result (Kernel::*method)() const)
{
    return [method](Owner& owner) {
        return with_kernel(owner, [&](auto& kernel) { return (kernel.*method)(); });
    };
}

/// The same for a method that returns a vector, or a vector of them, as a NumPy array.
template <class Owner, class Method>
auto forwarded_array(Method method)
{
    return [get = forwarded<Owner>(method)](Owner& owner) { return to_array(get(owner)); };
}

/// NAME() and set_NAME() for one member of the settings that `get` and `set` reach.
template <class Class, class Settings, class Value, class Get, class Set>
void def_setting(Class& cls, const char* name, Value Settings::*member, const char* doc, Get get,
                 Set set)
{
    using owner = typename Class::type;
    cls.def(
        name, [=](owner& self) { return forwarded<owner>(get)(self).*member; }, doc);
    cls.def(
        text("set_", name).c_str(),
        [=](owner& self, const Value& value) {
            with_kernel(self, [&](auto& kernel) {
                Settings settings = (kernel.*get)();
                settings.*member = value;
                (kernel.*set)(settings);
            });
        },
        py::arg(name), doc);
}

/// The same for the kernel's settings().
template <class Class, class Member>
void def_setting(Class& cls, const char* name, Member member, const char* doc)
{
    using kernel_type = typename Class::type::kernel_type;
    def_setting(cls, name, member, doc, &kernel_type::settings, &kernel_type::set_settings);
}

/// For a kernel whose taps() has a filter for each input.
template <class Class>
void def_taps_and_weights(Class& cls)
{
    using owner = typename Class::type;
    const auto get = forwarded<owner>(&owner::kernel_type::taps);
    cls.def(
        "taps", [=](owner& self) { return to_filters(get(self)); },
        "The FIR taps, or a list of them if there are several inputs.");
    cls.def(
        "weights",
        [=](owner& self) {
            return py::module_::import("numpy")
                .attr("hstack")(to_filters(get(self)))
                .attr("conj")();
        },
        "w of estimate = w^H x, one input after another.");
}

template <class Kernel>
py::tuple error_and_estimate(twin<Kernel>& self, const with_desired<typename Kernel::sample>& in)
{
    output<typename Kernel::sample> error(in.length());
    output<typename Kernel::sample> estimate(in.length());
    self.process(
        [&](Kernel& kernel) { kernel.process(in.rows(), error.data, estimate.data, in.length()); });
    return py::make_tuple(error.array, estimate.array);
}

template <class Class>
void def_set_taps(Class& cls)
{
    using owner = typename Class::type;
    using kernel_type = typename owner::kernel_type;
    cls.def(
        "set_taps",
        [](owner& self, const py::object& taps) {
            const py::object flat = py::isinstance<py::list>(taps) && py::len(taps) > 0
                                        ? py::module_::import("numpy").attr("hstack")(taps)
                                        : taps;
            const auto given = vector_of<wide_t<typename kernel_type::sample>>("taps", flat);
            with_kernel(self, [&](kernel_type& kernel) { kernel.set_taps(given); });
        },
        py::arg("taps"), "In the form that taps() gives. set_adapt(False) holds them.");
}

template <class Class>
void def_adaptive(Class& cls)
{
    using owner = typename Class::type;
    using kernel::adaptive;
    cls.def("set_adapt", forwarded<owner>(&adaptive::set_adapt), py::arg("adapt"),
            "False freezes what was learned; the filter keeps filtering.");
    cls.def("adapt", forwarded<owner>(&adaptive::adapt));
    cls.def("reset", forwarded<owner>(&adaptive::reset),
            "Forget all input and all counts. Settings stay.");
    cls.def("num_inputs", forwarded<owner>(&adaptive::num_inputs));
    cls.def("latency", forwarded<owner>(&adaptive::latency),
            "Output n + latency() belongs to input n.");
    cls.def("bad_samples", forwarded<owner>(&adaptive::bad_samples),
            "How many input samples were NaN, infinite or above 1e15, and so taken as zero.");
    cls.def("restarts", forwarded<owner>(&adaptive::restarts),
            "How often the filter diverged and started over.");
    cls.def("dead_inputs", forwarded<owner>(&adaptive::dead_inputs),
            "Inputs that carry nothing while others do.");
}

/// Declares ortho.NAME and ortho.kernel.NAME, and calls `define` on each.
template <class Block, class Define>
auto bind_both(py::module_& module, const std::string& name, const char* doc, const Define& define)
{
    block_class<Block> block(module, name.c_str(), doc);
    twin_class<typename Block::kernel_type> numpy_twin(module.attr("kernel"), name.c_str(), doc);
    def_adaptive(block);
    def_adaptive(numpy_twin);
    define(block);
    define(numpy_twin);
    return numpy_twin;
}

template <class Owner>
inline constexpr bool is_block = std::is_base_of_v<adaptive_block, Owner>;

/// Makes a block or a twin from the kernel's arguments. Only a block takes `for_block` too.
template <class Owner, class ForBlock, class... Arguments>
std::shared_ptr<Owner> make_with(const ForBlock& for_block, const Arguments&... arguments)
{
    if constexpr (is_block<Owner>) {
        return std::apply([&](const auto&... more) { return Owner::make(arguments..., more...); },
                          for_block);
    } else {
        return std::make_shared<Owner>(arguments...);
    }
}

} // namespace gr::ortho::bindings

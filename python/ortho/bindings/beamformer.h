// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/beamformer.h>

#include "owners.h"
#include "stream/block_name.h"

namespace gr::ortho::bindings
{

template <class T>
constraint_set<T> constraints_of(const py::handle& constraints, const py::handle& response)
{
    py::array given = numbers<T>("constraints", constraints);
    const auto* shape = given.shape();
    require((given.ndim() == 1 || given.ndim() == 2) &&
                std::all_of(shape, shape + given.ndim(),
                            [](auto length) { return length <= max_beam_weights; }),
            "the shape of constraints", shape_of(given),
            "(sensors x taps, constraints), with at most ", max_beam_weights, " of each");
    const dense<wide_t<T>> matrix(given);
    const std::size_t count = given.ndim() == 1 ? 1 : shape[1];
    constraint_set<T> set{{count, std::vector<wide_t<T>>(shape[0])},
                          vector_of<wide_t<T>>("response", response)};
    for (std::size_t i = 0; i < static_cast<std::size_t>(matrix.size()); ++i) {
        set.columns[i % count][i / count] = matrix.data()[i];
    }
    return set;
}

template <class T>
py::tuple to_arrays(const constraint_set<T>& set)
{
    return py::make_tuple(to_array(set.columns).attr("T"), to_array(set.response));
}

template <class Class>
void def_constraints(Class& cls)
{
    using owner = typename Class::type;
    cls.def(
        "constraints",
        [](owner& self) {
            return to_arrays(with_kernel(self, [](auto& kernel) { return kernel.constraints(); }));
        },
        "The pair (C, f) in force.");
}

template <class Class>
void def_set_constraints(Class& cls)
{
    using owner = typename Class::type;
    cls.def(
        "set_constraints",
        [](owner& self, const py::object& constraints, const py::object& response) {
            auto set = constraints_of<typename owner::kernel_type::sample>(constraints, response);
            with_kernel(self, [&](auto& kernel) { kernel.set_constraints(std::move(set)); });
        },
        py::arg("constraints"), py::arg("response"), "Change C and f from the next sample on.");
}

template <class Class>
void def_beamformer(Class& cls)
{
    using owner = typename Class::type;
    using T = typename owner::kernel_type::sample;
    using beam = kernel::beamformer<T>;
    def_constraints(cls);
    cls.def("weights", forwarded_array<owner>(&beam::weights), "w of y = w^H x, sensor-major.");
    cls.def(
        "set_weights",
        [](owner& self, const py::object& weights) {
            forwarded<owner> (&beam::set_weights)(self, vector_of<wide_t<T>>("weights", weights));
        },
        py::arg("weights"), "They must meet the constraints. set_adapt(False) holds them.");
    cls.def("taps", forwarded_array<owner>(&beam::taps),
            "A row of FIR taps for each sensor; the filters' outputs sum to the beam.");
    cls.def("set_gate", forwarded<owner>(&beam::set_gate), py::arg("gate"),
            "What the adapt tag sets: it learns only while the gate is open.");
    cls.def("gate", forwarded<owner>(&beam::gate));
    cls.def("algorithm", [](owner& self) {
        return with_kernel(self, [](beam& kernel) { return kernel.settings().algorithm; });
    });
    def_setting(cls, "step", &beam_settings::step, "Of lms, nlms and qn; None for automatic.");
    def_setting(cls, "norm_limit", &beam_settings::norm_limit, "Bound on |w|^2/|F|^2; 0 for none.");
    def_setting(cls, "forgetting", &beam_settings::forgetting, "For each sample, from 0.9 to 1.");
    def_setting(cls, "update_interval", &beam_settings::update_interval,
                "Samples between the solves of smi.");
    def_setting(cls, "drop_dead_sensors", &beam_settings::drop_dead_sensors,
                "Whether to carry on without a sensor that delivers nothing.");

    if constexpr (!is_block<owner>) {
        cls.def(
            "process",
            [](owner& self, const py::object& x) {
                const channels<T> in("x", x, forwarded<owner>(&beam::num_inputs)(self));
                py::array_t<T> y(in.length());
                T* out = y.mutable_data();
                self.process([&](beam& kernel) { kernel.process(in.rows(), out, in.length()); });
                return y;
            },
            py::arg("x"),
            "The beam for x of shape (sensors, n). State carries over to the next call.");
    }
}

} // namespace gr::ortho::bindings

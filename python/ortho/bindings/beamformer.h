// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/beamformer.h>

#include "classes.h"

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
arrays to_arrays(const constraint_set<T>& set)
{
    return py::make_tuple(to_array(set.columns).attr("T"), to_array(set.response));
}

inline setting_list describe_constraints(long& taps)
{
    return {
        setting("constraints", {},
                "C, with a column for each constraint, and a row for each tap of sensor 0, then of "
                "sensor 1, and so on."),
        setting("response", {}, "f, with a gain for each constraint."),
        setting("taps", &taps, "The taps of each sensor.").within(1, max_beam_taps),
    };
}

template <class Kernel>
void def_constraints(const classes& both)
{
    both.def(
        "constraints",
        [](owner<Kernel> self) { return to_arrays(self.with(&Kernel::constraints)); },
        "The pair (C, f) in force.");
}

template <class Kernel>
void def_set_constraints(const classes& both)
{
    both.def(
        "set_constraints",
        [](owner<Kernel> self, const array_like& constraints, const array_like& response) {
            auto set = constraints_of<typename Kernel::sample>(constraints, response);
            self.with([&](Kernel& kernel) { kernel.set_constraints(std::move(set)); });
        },
        "constraints"_a, "response"_a,
        "Change C (constraints) and f (response) from the next sample on.");
}

template <class T>
void def_beamformer(const classes& both)
{
    using beam = kernel::beamformer<T>;
    def_constraints<beam>(both);
    def_settings<beam>(both, &beam::given_settings, &beam::set_settings, &beam::settings);
    both.def(
        "sources",
        [](owner<beam> self) { return self.with(&beam::view).value_or(beam_view{}).sources; },
        "How many sources stand above the noise, the wanted signal included.");
    both.def(
        "signal_azimuth",
        [](owner<beam> self) {
            const auto signal = self.with(&beam::view).value_or(beam_view{}).signal;
            return signal ? std::optional(signal->azimuth) : std::nullopt;
        },
        "Where the wanted signal was found; None if it is under the noise, or with no geometry.");
    both.def(
        "sinr", [](owner<beam> self) { return self.with(&beam::view).value_or(beam_view{}).sinr; },
        "An estimate of the beam's SINR in dB; None if the signal is under the noise.");
    both.def(
        "algorithm", [](owner<beam> self) { return self.with(&beam::settings).algorithm; },
        "The algorithm that it was made with.");
    both.def("weights", forwarded_array(&beam::weights), "w of y = w^H x, sensor-major.");
    both.def(
        "set_weights",
        [](owner<beam> self, const array_like& weights) {
            forwarded (&beam::set_weights)(self, vector_of<wide_t<T>>("weights", weights));
        },
        "weights"_a, "The weights must meet the constraints. set_adapt(False) holds them.");
    both.def("taps", forwarded_array(&beam::taps),
             "A row of FIR taps for each sensor; the filters' outputs sum to the beam.");
    both.def("set_gate", forwarded(&beam::set_gate), "gate"_a,
             "What the adapt tag sets: it learns only while the gate is open (True).");
    both.def("gate", forwarded(&beam::gate), "Whether the gate is open, so that it may learn.");
    def_method(
        both.twin, "process",
        [](owner<beam> self, const array_like& x) {
            const channels<T> in("x", x, self.num_inputs());
            output<T> y(in.length());
            self.process([&](beam& kernel) { kernel.process(in.rows(), y.data, in.length()); });
            return y.array;
        },
        "x"_a, "The beam for x of shape (sensors, n). State carries over to the next call.");
}

} // namespace gr::ortho::bindings

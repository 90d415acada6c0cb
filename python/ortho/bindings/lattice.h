// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/lattice.h>

#include "owners.h"
#include "stream/block_name.h"

namespace gr::ortho::bindings
{

template <class S>
inline constexpr const char* usual_arithmetic = std::is_same_v<S, sc16> ? "cordic" : "float";

inline lattice_settings lattice_settings_of(double forgetting, std::optional<double> delta,
                                            const std::string& arithmetic, long word_length,
                                            const py::object& integer_bits, long guard_bits,
                                            const std::string& rounding,
                                            std::optional<long> iterations, bool extended_precision,
                                            std::optional<double> input_scale)
{
    return {forgetting,
            delta,
            arithmetic,
            {word_length, integers_of("integer_bits", integer_bits), guard_bits, rounding,
             iterations, extended_precision, input_scale}};
}

template <class Class>
void def_lattice(Class& cls)
{
    using owner = typename Class::type;
    using base = kernel::lattice<value_t<typename owner::kernel_type::sample>>;
    const auto getter = [](auto member) {
        return [member](owner& self) { return forwarded<owner>(&base::settings)(self).*member; };
    };
    cls.def("forgetting", getter(&lattice_settings::forgetting));
    cls.def("set_forgetting", forwarded<owner>(&base::set_forgetting), py::arg("forgetting"));
    cls.def("delta", getter(&lattice_settings::delta));
    cls.def("set_delta", forwarded<owner>(&base::set_delta), py::arg("delta"),
            "Used from the next reset or restart on.");
    cls.def("arithmetic", getter(&lattice_settings::arithmetic));
    cls.def("saturations", forwarded<owner>(&base::saturations),
            "How many fixed-point results did not fit their word.");
    cls.def("peaks", forwarded_array<owner>(&base::peaks),
            "With givens arithmetic, the largest value that each lattice block has stored.");
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/qrls_filter.h>

#include "owners.h"
#include "stream/block_name.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;

constexpr const char* doc = R"(An adaptive filter with near-RLS convergence at O(N) cost.

taps is for each of num_inputs inputs, or a list with a length for each. With vector_input, each item
is a whole regressor of that many entries. algorithm is qrlms, a, ta, pta or the O(N^2) exact.
weight is the root of the forgetting factor, and transform is dct, dft or dht.
None selects a default that suits the length and the input level.)";

std::vector<long> lengths_of(const py::object& taps, long num_inputs, bool vector_input)
{
    std::vector<long> lengths = integers_of("taps", taps);
    require_within("num_inputs", num_inputs, 1, vector_input ? 1 : 4096);
    if (vector_input) {
        require(lengths.size() == 1, "taps", shown(taps), "one number for a vector input");
        require_within("taps", lengths[0], 1, 4096);
        lengths.assign(lengths[0], 1);
    } else if (lengths.size() == 1) {
        lengths.resize(num_inputs, long{lengths[0]});
    } else {
        require(num_inputs == 1 || num_inputs == static_cast<long>(lengths.size()), "num_inputs",
                num_inputs, lengths.size(), ", the length of taps");
    }
    return lengths;
}

template <class T, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    using real = std::optional<double>;
    cls.def(py::init([](const py::object& taps, const std::string& algorithm, real weight,
                        long num_inputs, const std::string& transform, real delta,
                        bool vector_input, long report_interval) {
                return make_with<owner>(std::tuple(report_interval),
                                        qrls_layout{lengths_of(taps, num_inputs, vector_input),
                                                    algorithm, transform, vector_input},
                                        qrls_settings{weight, delta});
            }),
            "taps"_a, "algorithm"_a = "pta", "weight"_a = py::none(), "num_inputs"_a = 1,
            py::kw_only(), "transform"_a = "dct", "delta"_a = py::none(), "vector_input"_a = false,
            "report_interval"_a = default_report_interval);
    def_setting(cls, "weight", &qrls_settings::weight, "From 0.01 to 1; None suits the length.");
    def_setting(cls, "delta", &qrls_settings::delta,
                "None follows the input level, and keeps the steps of the bins safe.");
    def_taps_and_weights(cls);
    def_set_taps(cls);
    cls.def("regressor", forwarded_array<owner>(&owner::kernel_type::regressor),
            "The delay lines at the last instant, after their transform if there is one.");
}

template <class T>
void bind(py::module_& module)
{
    bind_both<qrls_filter<T>>(module, block_name<T>("qrls_filter"), doc,
                              [](auto& cls) { define<T>(cls); })
        .def(
            "process",
            [](twin<kernel::qrls_filter<T>>& self, const py::object& x, const py::object& d) {
                const std::size_t inputs = self.kernel()->layout().taps.size();
                return error_and_estimate(self, {x, d, inputs});
            },
            "x"_a, "d"_a, "(error, estimate). For a vector input, x has the shape (taps, n).");
}

} // namespace

void bind_qrls_filter(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lcmv_beamformer.h>

#include "beamformer.h"

namespace gr::ortho::bindings
{
namespace
{

constexpr const char* doc = R"(An adaptive beamformer, y = w^H x, under the constraints C^H w = f.

constraints is C, of shape (sensors x taps, p) and sensor-major; response is f.
algorithm is lms, nlms, qn, rls or smi. norm_limit bounds |w|^2/|F|^2, and 0 turns it off.
None selects a default that suits the array and the input level.
adapt_tag and report_interval concern only the stream block.)";

template <class T, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    using real = std::optional<double>;
    using namespace py::literals;
    cls.def(py::init([](const py::object& constraints, const py::object& response, long taps,
                        const std::string& algorithm, real step, real norm_limit, real forgetting,
                        real delta, std::optional<long> update_interval, bool drop_dead_sensors,
                        const std::string& adapt_tag, long report_interval) {
                const beam_settings settings{algorithm,        step,  norm_limit,
                                             forgetting,       delta, update_interval,
                                             drop_dead_sensors};
                const beam_block_settings block{adapt_tag, report_interval};
                return make_with<owner>(std::tuple(block), constraints_of<T>(constraints, response),
                                        taps, settings);
            }),
            "constraints"_a, "response"_a, "taps"_a = 1, "algorithm"_a = "smi",
            "step"_a = py::none(), "norm_limit"_a = py::none(), py::kw_only(),
            "forgetting"_a = py::none(), "delta"_a = py::none(), "update_interval"_a = py::none(),
            "drop_dead_sensors"_a = true, "adapt_tag"_a = "adapt",
            "report_interval"_a = default_report_interval);
    def_beamformer(cls);
    def_set_constraints(cls);
}

template <class T>
void bind(py::module_& module)
{
    bind_both<lcmv_beamformer<T>>(module, block_name<T>("lcmv_beamformer"), doc,
                                  [](auto& cls) { define<T>(cls); });
}

} // namespace

void bind_lcmv_beamformer(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

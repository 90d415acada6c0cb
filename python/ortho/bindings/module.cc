// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/simd.h>

#include "owners.h"

namespace gr::ortho::bindings
{

void bind_lcmv_beamformer(py::module_& module);
void bind_steered_beamformer(py::module_& module);
void bind_householder_transform(py::module_& module);
void bind_lattice_filter(py::module_& module);
void bind_lattice_dfe(py::module_& module);
void bind_cordic(py::module_& module);
void bind_mdf(py::module_& module);
void bind_qrls_filter(py::module_& module);
void bind_array_calibrator(py::module_& module);

namespace
{

void bind_simd(py::module_ module)
{
    module.def("targets", &simd::targets, "The targets of this build on this CPU, best first.");
    module.def("target", &simd::target, "The target of filters made from now on.");
    module.def("set_target", &simd::set_target, py::arg("name"),
               "Force a target, as ORTHO_SIMD does. Existing filters keep theirs.");
}

void bind_adaptive_block(py::module_& module)
{
    using released = py::call_guard<py::gil_scoped_release>;
    py::class_<adaptive_block, gr::sync_decimator, gr::sync_block, gr::block, gr::basic_block,
               std::shared_ptr<adaptive_block>>(module, "adaptive_block")
        .def("set_report_interval", &adaptive_block::set_report_interval,
             py::arg("report_interval"), released(),
             "Output items between messages on the status port; 0 for none.")
        .def("report_interval", &adaptive_block::report_interval, released());
}

} // namespace
} // namespace gr::ortho::bindings

PYBIND11_MODULE(_ortho, module)
{
    using namespace gr::ortho::bindings;
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("__version__") = ORTHO_VERSION;
    module.def_submodule("kernel");
    bind_simd(module.def_submodule("simd"));
    bind_adaptive_block(module);
    bind_lcmv_beamformer(module);
    bind_steered_beamformer(module);
    bind_householder_transform(module);
    bind_lattice_filter(module);
    bind_lattice_dfe(module);
    bind_cordic(module);
    bind_mdf(module);
    bind_qrls_filter(module);
    bind_array_calibrator(module);
}

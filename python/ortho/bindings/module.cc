// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/simd.h>

#include "classes.h"
#include "dsp/windowed_sinc.h"

namespace gr::ortho::bindings
{

void bind_blind_beamformer(py::module_& module);
void bind_direction_finder(py::module_& module);
void bind_lcmv_beamformer(py::module_& module);
void bind_steered_beamformer(py::module_& module);
void bind_subband_beamformer(py::module_& module);
void bind_householder_transform(py::module_& module);
void bind_lattice_filter(py::module_& module);
void bind_lattice_dfe(py::module_& module);
void bind_receiver(py::module_& module);
void bind_bursts(py::module_& module);
void bind_cordic(py::module_& module);
void bind_mdf_filter(py::module_& module);
void bind_echo_canceller(py::module_& module);
void bind_interference_canceller(py::module_& module);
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

void def_verbs(const py::object& cls)
{
    using kernel::adaptive;
    def_method(cls, "set_adapt", forwarded(&adaptive::set_adapt), "adapt"_a,
               "With adapt False, what was learned is frozen; the filter keeps filtering.");
    def_method(cls, "adapt", forwarded(&adaptive::adapt), "Whether it learns.");
    def_method(cls, "reset", forwarded(&adaptive::reset),
               "Forget all input and all counts. Settings stay.");
    def_method(cls, "num_inputs", forwarded(&adaptive::num_inputs), "The number of input ports.");
    def_method(cls, "latency", forwarded(&adaptive::latency),
               "Output n + latency() belongs to input n.");
    def_method(cls, "bad_samples", forwarded(&adaptive::bad_samples),
               "How many input samples were NaN, infinite or above 1e15, and so taken as zero.");
    def_method(cls, "restarts", forwarded(&adaptive::restarts),
               "How often the filter diverged and started over.");
    def_method(cls, "advice", forwarded(&adaptive::advice),
               "What keeps it from doing its job at present, with the cure.");
    def_method(cls, "dead_inputs", forwarded(&adaptive::dead_inputs),
               "Inputs that carry nothing while others do.");
}

template <class Block, class... Bases>
void bind_block_base(py::module_& module, const char* name, const char* doc)
{
    py::class_<Block, Bases..., gr::block, gr::basic_block, std::shared_ptr<Block>> block(
        module, name, doc);
    block.def(
        "set_report_interval",
        [](Block& self, double interval) {
            self.set_report_interval(whole_number("report_interval", interval));
        },
        "report_interval"_a, py::call_guard<py::gil_scoped_release>(),
        "Output items between messages on the status port; 0 for none.");
    block.def(
        "report_interval", [](Block& self) { return self.report_interval(); },
        py::call_guard<py::gil_scoped_release>(),
        "Output items between messages on the status port.");
    def_verbs(block);
}

void bind_base_classes(py::module_& module)
{
    bind_block_base<adaptive_block, gr::sync_decimator, gr::sync_block>(
        module, "adaptive_block", "What every block with a fixed rate has.");
    bind_block_base<variable_rate_block>(module, "variable_rate_block",
                                         "What every block with no fixed rate has.");
    def_verbs(py::class_<twin, std::shared_ptr<twin>>(module.attr("kernel"), "twin",
                                                      py::dynamic_attr(), "What every twin has."));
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
    module.def("windowed_sinc", &gr::ortho::windowed_sinc, "t"_a, "reach"_a);
    bind_base_classes(module);
    bind_blind_beamformer(module);
    bind_direction_finder(module);
    bind_lcmv_beamformer(module);
    bind_steered_beamformer(module);
    bind_subband_beamformer(module);
    bind_householder_transform(module);
    bind_lattice_filter(module);
    bind_lattice_dfe(module);
    bind_receiver(module);
    bind_bursts(module);
    bind_cordic(module);
    bind_mdf_filter(module);
    bind_echo_canceller(module);
    bind_interference_canceller(module);
    bind_qrls_filter(module);
    bind_array_calibrator(module);
}

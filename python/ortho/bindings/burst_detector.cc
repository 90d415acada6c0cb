// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/burst_detector.h>

#include "classes.h"

namespace gr::ortho::bindings
{
namespace
{

using sample = std::complex<float>;

struct detector {
    kernel::burst_detector kernel;
    std::size_t inputs;
};

detector make(const array_like& constellation, const array_like& training_sequence, long num_inputs,
              long sps, const py::object& threshold, long num_taps_forward, long lookahead)
{
    burst_search search;
    assign(setting("constellation", &search.constellation, ""), constellation);
    assign(setting("training_sequence", &search.training_sequence, ""), training_sequence);
    assign(setting("threshold", &search.threshold, ""), threshold);
    search.num_inputs = num_inputs;
    search.sps = sps;
    search.num_taps_forward = num_taps_forward;
    search.lookahead = lookahead;
    return {kernel::burst_detector(search), static_cast<std::size_t>(num_inputs)};
}

py::list process(detector& self, const array_like& x)
{
    const channels<sample> in("x", x, self.inputs);
    py::list bursts;
    for (std::size_t done = 0; done < in.length();) {
        done += self.kernel.process(in.rows(), done, in.length() - done);
        if (const auto& found = self.kernel.found()) {
            bursts.append(py::make_tuple(found->start, found->carrier_offset, found->share));
        }
    }
    return bursts;
}

} // namespace

void bind_burst_detector(py::module_& module)
{
    const burst_search usual;
    py::class_<detector>(module.def_submodule("bursts"), "detector",
                         "Finds known symbols in a stream.")
        .def(py::init(&make), "constellation"_a, "training_sequence"_a,
             "num_inputs"_a = usual.num_inputs, "sps"_a = usual.sps, "threshold"_a = py::none(),
             "num_taps_forward"_a = usual.num_taps_forward, "lookahead"_a = usual.lookahead)
        .def("process", &process, "x"_a,
             "The start, carrier offset and share of each burst that these samples settle.")
        .def(
            "threshold", [](const detector& self) { return self.kernel.threshold(); },
            "The share in use.")
        .def(
            "max_delay", [](const detector& self) { return self.kernel.max_delay(); },
            "So many zeros flush the last burst out.");
}

} // namespace gr::ortho::bindings

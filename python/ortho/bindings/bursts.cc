// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/burst_receiver.h>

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

burst_search search_of(const array_like& constellation, const array_like& training_sequence)
{
    burst_search search;
    assign(setting("constellation", &search.constellation, ""), constellation);
    assign(setting("training_sequence", &search.training_sequence, ""), training_sequence);
    return search;
}

std::optional<double> threshold_of(const py::object& given)
{
    std::optional<double> threshold;
    assign(setting("threshold", &threshold, ""), given);
    return threshold;
}

detector make(const array_like& constellation, const array_like& training_sequence, long num_inputs,
              long sps, const py::object& threshold, long num_taps_forward, long lookahead)
{
    burst_search search = search_of(constellation, training_sequence);
    search.threshold = threshold_of(threshold);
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

// burst_receiver.py gives it its arguments. It inherits the equalizer's methods.
void bind_burst_receiver(py::module_& module)
{
    using receiver = kernel::burst_receiver;
    using equalizer = lattice_dfe_cc::kernel_type;
    py::class_<burst_receiver_cc, lattice_dfe_cc, std::shared_ptr<burst_receiver_cc>>(module,
                                                                                      "receiver")
        .def(py::init(
            [](owner<equalizer> twin, const py::object& threshold, const std::string& tag) {
                const std::optional<double> share = threshold_of(threshold);
                return twin.with([&](const equalizer& made) {
                    return burst_receiver_cc::make(made, share, tag);
                });
            }))
        .def("threshold", forwarded(&receiver::threshold))
        .def("set_threshold", [](owner<receiver> self, const py::object& threshold) {
            const std::optional<double> share = threshold_of(threshold);
            self.with([&](receiver& held) { held.set_threshold(share); });
        });
}

} // namespace

void bind_bursts(py::module_& parent)
{
    py::module_ module = parent.def_submodule("bursts");
    bind_burst_receiver(module);
    module.def(
        "can_find", [](const array_like& constellation, const array_like& training_sequence) {
            return kernel::burst_detector::can_find(search_of(constellation, training_sequence));
        });
    const burst_search usual;
    py::class_<detector>(module, "detector", "Finds known symbols in a stream.")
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

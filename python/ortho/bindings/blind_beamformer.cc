// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/blind_beamformer.h>

#include "classes.h"

namespace gr::ortho::bindings
{

namespace
{

using beam = kernel::blind_beamformer;

struct arguments {
    static constexpr const char* required = "num_inputs";
    static constexpr const char* positional = "method taps";

    blind_layout layout;
    blind_settings settings;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + settings.describe() +
               setting_list{describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout, settings); }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class Figure>
void def_finding(const classes& both, const char* name, Figure blind_findings::*member,
                 const char* doc)
{
    both.def(
        name, [member](owner<beam> self) { return self.with(&beam::findings).*member; }, doc);
}

} // namespace

void bind_blind_beamformer(py::module_& module)
{
    const classes both = declare<blind_beamformer_cc, arguments>(
        module, "blind_beamformer_cc",
        "A beam, y = w^H x, from antennas with no calibration, geometry or look direction.");
    def_settings<beam>(both);
    both.def(
        "method", [](owner<beam> self) { return self.with(&beam::layout).method; },
        "The method that it was made with.");
    both.def("weights", forwarded_array(&beam::weights), "w of y = w^H x, sensor-major.");
    both.def(
        "set_weights",
        [](owner<beam> self, const array_like& weights) {
            forwarded (&beam::set_weights)(self,
                                           vector_of<std::complex<double>>("weights", weights));
        },
        "weights"_a, "Use these weights until it next learns. set_adapt(False) holds them.");
    both.def("taps", forwarded_array(&beam::taps),
             "A row of FIR taps for each antenna; the filters' outputs sum to the beam.");
    def_finding(both, "suppression", &blind_findings::suppression,
                "For power_inversion, the dB by which the output is under the reference antenna.");
    def_finding(both, "sinr", &blind_findings::sinr,
                "For the other methods, an estimate of the output's SINR in dB, if there is one.");
    def_finding(both, "locked", &blind_findings::locked,
                "Whether max_ratio or constant_modulus has a signal to follow.");
    def_finding(both, "memory_used", &blind_findings::memory_used,
                "The number of samples that the present weights were learned over.");
    both.def(
        "advice", [](owner<beam> self) { return self.with(&beam::advice); },
        "What keeps it from doing its job, with the cure; empty while all is well.");
    def_method(
        both.twin, "process",
        [](owner<beam> self, const array_like& x) {
            const channels<gr_complex> in("x", x, self.num_inputs());
            output<gr_complex> y(in.length());
            self.process([&](beam& kernel) { kernel.process(in.rows(), y.data, in.length()); });
            return y.array;
        },
        "x"_a, "The beam for x of shape (antennas, n). State carries over to the next call.");
}

} // namespace gr::ortho::bindings

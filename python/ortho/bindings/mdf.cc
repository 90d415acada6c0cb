// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/echo_canceller.h>
#include <gnuradio/ortho/mdf_filter.h>

#include "owners.h"
#include "stream/block_name.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;

constexpr const char* filter_doc = R"(The multidelay block adaptive filter.

structure is dft, dft_ola, subband, or for real samples dct or dht. step is from 0 to 2; None suits
the structure. Each partition is constrained every constrain_interval blocks; 0 is never. A delayless
filter convolves its first direct_taps (a divisor of block_size) directly, and has no latency.)";

constexpr const char* canceller_doc = R"(An echo canceller with nothing to tune.

taps is the length of the echo after its bulk delay, which is searched up to max_delay samples; None
is 2 s at audio rates. microphone_delay is for an echo that comes before its reference. suppress also
turns down the residual echo, which is not linear. track_drift=None follows clock drift in real signals.)";

template <class T, class Class>
void define_filter(Class& cls)
{
    using owner = typename Class::type;
    cls.def(py::init([](long taps, long block_size, const std::string& structure,
                        std::optional<double> step, long constrain_interval, bool delayless,
                        std::optional<long> direct_taps, bool guarded, long report_interval) {
                return make_with<owner>(
                    std::tuple(report_interval),
                    mdf_layout{taps, block_size, structure, delayless, direct_taps, guarded},
                    mdf_settings{step, constrain_interval});
            }),
            "taps"_a, "block_size"_a, "structure"_a = "dft", "step"_a = py::none(), py::kw_only(),
            "constrain_interval"_a = 1, "delayless"_a = false, "direct_taps"_a = py::none(),
            "guarded"_a = true, "report_interval"_a = default_report_interval);
    def_setting(cls, "step", &mdf_settings::step, "From 0 to 2; None suits the structure.");
    def_setting(cls, "constrain_interval", &mdf_settings::constrain_interval,
                "In blocks; 0 is never.");
    def_taps_and_weights(cls);
    def_set_taps(cls);
}

template <class T, class Class>
void define_canceller(Class& cls)
{
    using owner = typename Class::type;
    using canceller = kernel::echo_canceller<T>;
    cls.def(py::init([](long taps, long block_size, double sample_rate,
                        std::optional<long> max_delay, long microphone_delay, bool delayless,
                        bool suppress, std::optional<bool> track_drift, long report_interval) {
                return make_with<owner>(std::tuple(report_interval),
                                        echo_layout{taps, block_size, sample_rate, max_delay,
                                                    microphone_delay, delayless, suppress,
                                                    track_drift});
            }),
            "taps"_a, "block_size"_a, "sample_rate"_a, py::kw_only(), "max_delay"_a = py::none(),
            "microphone_delay"_a = 0, "delayless"_a = false, "suppress"_a = false,
            "track_drift"_a = py::none(), "report_interval"_a = default_report_interval);
    def_taps_and_weights(cls);
    cls.def("erle", forwarded<owner>(&canceller::erle),
            "Microphone power over cleaned power in dB, over about the last half second.");
    cls.def("delay", forwarded<owner>(&canceller::delay),
            "Samples from the reference to its strongest echo, or None until that is found.");
    cls.def("drift", forwarded<owner>(&canceller::drift), "Parts per million by which it grows.");
    cls.def("double_talk", forwarded<owner>(&canceller::double_talk));
}

template <class T>
void bind(py::module_& module)
{
    bind_both<mdf_filter<T>>(module, block_name<T>("mdf_filter"), filter_doc,
                             [](auto& cls) { define_filter<T>(cls); })
        .def(
            "process",
            [](twin<kernel::mdf_filter<T>>& self, const py::object& x, const py::object& d) {
                return error_and_estimate(self, {x, d, 1});
            },
            "x"_a, "d"_a, "(error, estimate)");
    bind_both<echo_canceller<T>>(module, block_name<T>("echo_canceller"), canceller_doc,
                                 [](auto& cls) { define_canceller<T>(cls); })
        .def(
            "process",
            [](twin<kernel::echo_canceller<T>>& self, const py::object& reference,
               const py::object& microphone) {
                return error_and_estimate(self,
                                          {reference, microphone, 1, "reference", "microphone"});
            },
            "reference"_a, "microphone"_a, "(cleaned, echo)");
}

} // namespace

void bind_mdf(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

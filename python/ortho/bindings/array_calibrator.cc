// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/array_calibrator.h>

#include "owners.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;
using calibrator = kernel::array_calibrator;
using gain = std::complex<double>;
using real = std::optional<double>;

constexpr const char* doc =
    R"(Takes each receiver's own delay, phase and gain out of a coherent array.

It measures them on length samples of a common source, for delays within max_delay. signature is what
an ideal array receives of that source, such as array.steering(azimuth, frequency); None is the same
on all. sample_rate and calibrate_tag concern only the stream block.)";

template <class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    cls.def(py::init([](long num_inputs, long max_delay, std::optional<long> length,
                        const py::object& signature, bool calibrate_at_start, real frequency,
                        long max_gap, real sample_rate, const std::string& calibrate_tag,
                        long report_interval) {
                const auto ideal = signature.is_none() ? std::vector<gain>()
                                                       : vector_of<gain>("signature", signature);
                return make_with<owner>(std::tuple(calibrator_block_settings{
                                            sample_rate, calibrate_tag, report_interval}),
                                        calibrator_layout{num_inputs, max_delay, length, max_gap,
                                                          ideal, calibrate_at_start, frequency});
            }),
            "num_inputs"_a, py::kw_only(), "max_delay"_a = 2048, "length"_a = py::none(),
            "signature"_a = py::none(), "calibrate_at_start"_a = true, "frequency"_a = py::none(),
            "max_gap"_a = 65536, "sample_rate"_a = py::none(), "calibrate_tag"_a = "calibrate",
            "report_interval"_a = default_report_interval);
    cls.def("calibrate", forwarded<owner>(&calibrator::calibrate),
            "Measure from the next sample on, and again until there is a common signal.");
    cls.def("calibrated", forwarded<owner>(&calibrator::is_calibrated));
    cls.def("measuring", forwarded<owner>(&calibrator::is_measuring));
    cls.def("frequency", forwarded<owner>(&calibrator::frequency));
    cls.def(
        "set_frequency",
        [](owner& self, real frequency) {
            if (frequency) {
                forwarded<owner> (&calibrator::set_frequency)(self, *frequency);
            }
        },
        "frequency"_a, "None leaves it to the rx_freq tags.");
    cls.def("skip", forwarded<owner>(&calibrator::skip), "lost"_a,
            "Realign after each input has lost so many samples. rx_time tags do this for a block.");
    cls.def("gaps", forwarded<owner>(&calibrator::gaps));
    cls.def(
        "calibration",
        [](owner& self) {
            const calibration held = forwarded<owner>(&calibrator::calibration)(self);
            return py::dict("delays"_a = to_array(held.delays), "gains"_a = to_array(held.gains),
                            "quality"_a = to_array(held.quality), "frequency"_a = held.frequency);
        },
        "delays, gains, quality and frequency. Input m is gains[m] x(n - delays[m]).");
    cls.def(
        "set_calibration",
        [](owner& self, const py::object& delays, const py::object& gains,
           const py::object& quality, real frequency) {
            calibration given{vector_of<double>("delays", delays),
                              vector_of<gain>("gains", gains),
                              {},
                              frequency};
            given.quality = quality.is_none() ? std::vector<double>(given.delays.size(), 1)
                                              : vector_of<double>("quality", quality);
            forwarded<owner> (&calibrator::set_calibration)(self, given);
        },
        "delays"_a, "gains"_a, "quality"_a = py::none(), "frequency"_a = py::none());
}

py::array process(twin<calibrator>& self, const py::object& x)
{
    const std::size_t inputs = self.kernel()->num_inputs();
    const channels<gr_complex> in("x", x, inputs);
    py::array_t<gr_complex> aligned({inputs, in.length()});
    std::vector<gr_complex*> out(inputs);
    for (std::size_t row = 0; row < inputs; ++row) {
        out[row] = aligned.mutable_data() + row * in.length();
    }
    self.process(
        [&](calibrator& kernel) { kernel.process(in.rows(), out.data(), inputs, in.length()); });
    return std::move(aligned);
}

} // namespace

void bind_array_calibrator(py::module_& module)
{
    bind_both<array_calibrator_cc>(module, "array_calibrator_cc", doc, [](auto& cls) {
        define(cls);
    }).def("process", &process, "x"_a, "The aligned x, of shape (inputs, n).");
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/array_calibrator.h>

#include "classes.h"

namespace gr::ortho::bindings
{

namespace
{

using calibrator = kernel::array_calibrator;
using gain = std::complex<double>;
using real = std::optional<double>;

struct arguments {
    static constexpr const char* required = "num_inputs";
    static constexpr const char* positional = "";

    calibrator_layout layout;
    calibrator_block_settings block;

    setting_list describe() { return layout.describe() + block.describe(); }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout); }
    auto for_block() const { return std::tuple(block); }
};

py::array process(owner<calibrator> self, const array_like& x)
{
    const std::size_t inputs = self.num_inputs();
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

py::dict as_dict(const calibration& any, const std::vector<double>& quality)
{
    return py::dict("delays"_a = to_array(any.delays), "gains"_a = to_array(any.gains),
                    "quality"_a = to_array(quality), "frequency"_a = any.frequency,
                    "responses"_a = to_array(any.responses),
                    "measured_quality"_a = to_array(any.quality));
}

calibration from_fields(const py::handle& delays, const py::handle& gains,
                        const py::handle& quality, real frequency, const py::handle& responses)
{
    calibration made{
        vector_of<double>("delays", delays), vector_of<gain>("gains", gains), {}, frequency};
    made.quality = quality.is_none() ? std::vector<double>(made.delays.size(), 1)
                                     : vector_of<double>("quality", quality);
    if (!responses.is_none()) {
        for (const py::handle response : responses) {
            made.responses.push_back(vector_of<gain>("responses", response));
        }
    }
    return made;
}

calibration from_dict(const py::dict& fields)
{
    const auto get = fields.attr("get");
    const py::object frequency = get("frequency");
    return from_fields(fields["delays"], fields["gains"], get("measured_quality", get("quality")),
                       frequency.is_none() ? real() : real(py::float_(frequency)),
                       get("responses"));
}

void bind(py::module_& module)
{
    const classes both = declare<array_calibrator_cc, arguments>(
        module, "array_calibrator_cc",
        "Measures each receiver's own delay, phase, gain and "
        "response on a common source, and takes them out.");
    both.def("calibrate", forwarded(&calibrator::calibrate),
             "Measure from the next sample on, and again until there is a common signal.");
    both.def("calibrated", forwarded(&calibrator::is_calibrated),
             "Whether a calibration is in force.");
    both.def("measuring", forwarded(&calibrator::is_measuring),
             "Whether a measurement is under way.");
    both.def("frequency", forwarded(&calibrator::frequency));
    both.def(
        "set_frequency",
        [](owner<calibrator> self, real frequency) {
            if (frequency) {
                forwarded (&calibrator::set_frequency)(self, *frequency);
            }
        },
        "frequency"_a);
    both.def(
        "skip",
        [](owner<calibrator> self, const array_like& lost) {
            forwarded (&calibrator::skip)(self, integers_of("lost", lost));
        },
        "lost"_a,
        "Realign after each input has lost so many samples. rx_time tags do this for a block.");
    both.def("gaps", forwarded(&calibrator::gaps), "How often samples were lost.");
    both.def(
        "calibration",
        [](owner<calibrator> self) {
            const auto [held, quality] = self.with([](calibrator& kernel) {
                return std::pair(kernel.calibration(), kernel.quality());
            });
            return as_dict(held, quality);
        },
        "delays, gains, responses and frequency: input m is gains[m] (responses[m] * x)(n - "
        "delays[m]). quality is each input's coherence now, and measured_quality was so then.");
    both.def(
        "set_calibration",
        [](owner<calibrator> self, const array_like& delays, const array_like& gains,
           const optional_array_like& quality, real frequency, const optional_array_like& responses,
           const optional_array_like& measured_quality) {
            const calibration given =
                from_fields(delays, gains, measured_quality.is_none() ? quality : measured_quality,
                            frequency, responses);
            forwarded (&calibrator::set_calibration)(self, given);
        },
        "delays"_a, "gains"_a, "quality"_a = py::none(), "frequency"_a = py::none(),
        "responses"_a = py::none(), "measured_quality"_a = py::none(),
        "Put in force what calibration() gave. An input is dead if its measured_quality, or else "
        "its quality, is under 0.4.");
    both.def(
        "calibrations",
        [](owner<calibrator> self) {
            std::vector<py::dict> all;
            for (const calibration& each : self.with(&calibrator::calibrations)) {
                all.push_back(as_dict(each, each.quality));
            }
            return all;
        },
        "The calibration of each frequency, as it was measured. That in force is the last.");
    both.def(
        "set_calibrations",
        [](owner<calibrator> self, const std::vector<py::dict>& calibrations) {
            std::vector<calibration> given(calibrations.size());
            std::transform(calibrations.begin(), calibrations.end(), given.begin(), from_dict);
            self.with([&](calibrator& kernel) { kernel.set_calibrations(given); });
        },
        "calibrations"_a,
        "Add what calibrations() gave. That for the present frequency comes in force, or else the "
        "last.");
    def_method(both.twin, "process", &process, "x"_a, "The aligned x, of shape (inputs, n).");
}

} // namespace

void bind_array_calibrator(py::module_& module) { bind(module); }

} // namespace gr::ortho::bindings

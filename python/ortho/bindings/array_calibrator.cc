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

void bind(py::module_& module)
{
    const classes both =
        declare<array_calibrator_cc, arguments>(module, "array_calibrator_cc",
                                                "Measures each receiver's own delay, phase and "
                                                "gain on a common source, and takes them out.");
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
            const calibration held = self.with(&calibrator::calibration);
            return py::dict("delays"_a = to_array(held.delays), "gains"_a = to_array(held.gains),
                            "quality"_a = to_array(held.quality), "frequency"_a = held.frequency);
        },
        "delays, gains, quality and frequency. Input m is gains[m] x(n - delays[m]).");
    both.def(
        "set_calibration",
        [](owner<calibrator> self, const array_like& delays, const array_like& gains,
           const optional_array_like& quality, real frequency) {
            calibration given{vector_of<double>("delays", delays),
                              vector_of<gain>("gains", gains),
                              {},
                              frequency};
            given.quality = quality.is_none() ? std::vector<double>(given.delays.size(), 1)
                                              : vector_of<double>("quality", quality);
            forwarded (&calibrator::set_calibration)(self, given);
        },
        "delays"_a, "gains"_a, "quality"_a = py::none(), "frequency"_a = py::none(),
        "Put in force the delays, gains, quality and frequency that calibration() gave.");
    def_method(both.twin, "process", &process, "x"_a, "The aligned x, of shape (inputs, n).");
}

} // namespace

void bind_array_calibrator(py::module_& module) { bind(module); }

} // namespace gr::ortho::bindings

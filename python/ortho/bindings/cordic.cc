// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/cordic.h>

#include "owners.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;

template <class Class>
void def_saturations(Class& cls)
{
    cls.def("saturations", forwarded<typename Class::type>(&kernel::word_kernel::saturations),
            "How many results did not fit 16 bits.");
}

void bind_vectoring(py::module_& module)
{
    const auto define = [](auto& cls) {
        using owner = typename std::decay_t<decltype(cls)>::type;
        cls.def(py::init([](long iterations, long guard_bits, const std::string& rounding) {
                    return make_with<owner>(std::tuple(),
                                            cordic_settings{iterations, guard_bits, rounding});
                }),
                "iterations"_a = 16, "guard_bits"_a = 8, "rounding"_a = "nearest");
        def_saturations(cls);
    };
    bind_both<cordic_vectoring_sc16>(module, "cordic_vectoring_sc16",
                                     "Magnitude and phase by CORDIC. 32768 stands for pi.", define)
        .def(
            "process",
            [](twin<kernel::cordic_vectoring>& self, const py::object& x) {
                const channels<sc16> in("x", x, 1);
                output<std::int16_t> magnitude(in.length());
                output<std::int16_t> phase(in.length());
                self.process([&](auto& kernel) {
                    kernel.process(in.rows()[0], magnitude.data, phase.data, in.length());
                });
                return py::make_tuple(magnitude.array, phase.array);
            },
            "x"_a, "(magnitude, phase) for integers of shape (n, 2).");
}

py::array rotate(twin<kernel::cordic_rotation>& self, const py::object& x, const py::object& angles)
{
    const channels<sc16> in("x", x, 1);
    const bool mixes = self.kernel()->frequency().has_value();
    require(angles.is_none() == mixes, "angles", mixes ? "given" : "None",
            "given if and only if there is no frequency");
    std::optional<channels<std::int16_t>> turns;
    if (!mixes) {
        const std::size_t length = turns.emplace("angles", angles, 1).length();
        require(length == in.length(), "the length of angles", length, in.length(), ", like x's");
    }
    output<sc16> out(in.length());
    self.process([&](auto& kernel) {
        kernel.process(in.rows()[0], turns ? turns->rows()[0] : nullptr, out.data, in.length());
    });
    return out.array;
}

void bind_rotation(py::module_& module)
{
    const auto define = [](auto& cls) {
        using owner = typename std::decay_t<decltype(cls)>::type;
        cls.def(py::init([](std::optional<double> frequency, double sample_rate, long iterations,
                            long guard_bits, const std::string& rounding) {
                    return make_with<owner>(std::tuple(), frequency, sample_rate,
                                            cordic_settings{iterations, guard_bits, rounding});
                }),
                "frequency"_a = py::none(), "sample_rate"_a = 1.0, "iterations"_a = 16,
                "guard_bits"_a = 8, "rounding"_a = "nearest");
        cls.def("frequency", forwarded<owner>(&kernel::cordic_rotation::frequency));
        cls.def("set_frequency", forwarded<owner>(&kernel::cordic_rotation::set_frequency),
                "frequency"_a);
        def_saturations(cls);
    };
    bind_both<cordic_rotation_sc16>(
        module, "cordic_rotation_sc16",
        "Rotation by CORDIC: a mixer if it has a frequency, else by angles with 32768 for pi.",
        define)
        .def("process", &rotate, "x"_a, "angles"_a = py::none(), "For integers of shape (n, 2).");
}

void bind_quantizer(py::module_& module)
{
    const auto define = [](auto& cls) {
        using owner = typename std::decay_t<decltype(cls)>::type;
        cls.def(py::init([](long word_length, const std::string& rounding) {
                    return make_with<owner>(std::tuple(), word_length, rounding);
                }),
                "word_length"_a, "rounding"_a = "nearest");
        cls.def("word_length", forwarded<owner>(&kernel::quantizer::word_length));
        cls.def("set_word_length", forwarded<owner>(&kernel::quantizer::set_word_length),
                "word_length"_a);
        def_saturations(cls);
    };
    bind_both<quantizer_sc16>(module, "quantizer_sc16",
                              "Keeps the top word_length bits of I and Q.", define)
        .def(
            "process",
            [](twin<kernel::quantizer>& self, const py::object& x) {
                const channels<sc16> in("x", x, 1);
                output<sc16> out(in.length());
                self.process(
                    [&](auto& kernel) { kernel.process(in.rows()[0], out.data, in.length()); });
                return out.array;
            },
            "x"_a, "For integers of shape (n, 2).");
}

} // namespace

void bind_cordic(py::module_& module)
{
    bind_vectoring(module);
    bind_rotation(module);
    bind_quantizer(module);
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/cordic.h>

#include "classes.h"

namespace gr::ortho::bindings
{

namespace
{

void def_saturations(const classes& both)
{
    both.def("saturations", forwarded(&kernel::word_kernel::saturations),
             "How many results did not fit 16 bits.");
}

struct vectoring_arguments {
    static constexpr const char* required = "";
    static constexpr const char* positional = "iterations guard_bits rounding";

    cordic_settings settings;

    setting_list describe() { return settings.describe(); }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(settings); }
    auto for_block() const { return std::tuple(); }
};

void bind_vectoring(py::module_& module)
{
    const classes both = declare<cordic_vectoring_sc16, vectoring_arguments>(
        module, "cordic_vectoring_sc16", "Magnitude and phase by CORDIC. 32768 stands for pi.");
    def_saturations(both);
    def_method(
        both.twin, "process",
        [](owner<kernel::cordic_vectoring> self, const array_like& x) -> arrays {
            const channels<sc16> in("x", x, 1);
            output<std::int16_t> magnitude(in.length());
            output<std::int16_t> phase(in.length());
            self.process([&](auto& kernel) {
                kernel.process(in.rows()[0], magnitude.data, phase.data, in.length());
            });
            return py::make_tuple(magnitude.array, phase.array);
        },
        "x"_a, "(magnitude, phase) for integers x of shape (n, 2).");
}

struct rotation_arguments {
    static constexpr const char* required = "";
    static constexpr const char* positional =
        "frequency sample_rate iterations guard_bits rounding";

    mixer_settings mixer;
    cordic_settings settings;

    setting_list describe() { return mixer.describe() + settings.describe(); }
    auto for_kernel(const py::dict& /*given*/) const
    {
        return std::tuple(mixer.frequency, mixer.sample_rate, settings);
    }
    auto for_block() const { return std::tuple(); }
};

py::array rotate(owner<kernel::cordic_rotation> self, const array_like& x,
                 const optional_array_like& angles)
{
    const channels<sc16> in("x", x, 1);
    const bool mixes = self.with(&kernel::cordic_rotation::frequency).has_value();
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
    const classes both = declare<cordic_rotation_sc16, rotation_arguments>(
        module, "cordic_rotation_sc16",
        "Rotation by CORDIC: a mixer if it has a frequency, else by angles with 32768 for pi.");
    def_saturations(both);
    both.def("frequency", forwarded(&kernel::cordic_rotation::frequency));
    both.def("set_frequency", forwarded(&kernel::cordic_rotation::set_frequency), "frequency"_a);
    def_method(both.twin, "process", &rotate, "x"_a, "angles"_a = py::none(),
               "Integers x of shape (n, 2), turned by angles unless it is a mixer.");
}

struct quantizer_arguments {
    static constexpr const char* required = "word_length";
    static constexpr const char* positional = "rounding";

    quantizer_settings settings;

    setting_list describe() { return settings.describe(); }
    auto for_kernel(const py::dict& /*given*/) const
    {
        return std::tuple(settings.word_length, settings.rounding);
    }
    auto for_block() const { return std::tuple(); }
};

void bind_quantizer(py::module_& module)
{
    using kernel::quantizer;
    const classes both = declare<quantizer_sc16, quantizer_arguments>(
        module, "quantizer_sc16", "Keeps the top bits of I and Q, as a narrower converter would.");
    def_saturations(both);
    def_settings<quantizer>(
        both, [](quantizer& kernel) { return quantizer_settings{kernel.word_length()}; },
        [](quantizer& kernel, const quantizer_settings& settings) {
            kernel.set_word_length(settings.word_length);
        });
    def_method(
        both.twin, "process",
        [](owner<quantizer> self, const array_like& x) {
            const channels<sc16> in("x", x, 1);
            output<sc16> out(in.length());
            self.process(
                [&](auto& kernel) { kernel.process(in.rows()[0], out.data, in.length()); });
            return out.array;
        },
        "x"_a, "For integers x of shape (n, 2).");
}

} // namespace

void bind_cordic(py::module_& module)
{
    bind_vectoring(module);
    bind_rotation(module);
    bind_quantizer(module);
}

} // namespace gr::ortho::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lattice_filter.h>

#include "lattice.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;

constexpr const char* doc =
    R"(Exact least squares of a desired signal on several inputs, at O(N) cost.

orders has the number of taps for each input. delta regularizes the start; None follows the level.
arithmetic is float (fastest), givens (Table II in double precision), or the fixed-point newton
and cordic, to which word_length and the arguments after it apply.)";

template <class S>
py::tuple process(twin<kernel::lattice_filter<S>>& self, const py::object& x, const py::object& d,
                  bool full)
{
    const with_desired<S> in(x, d, self.kernel()->num_inputs() - 1);
    const std::size_t n = in.length();
    output<S> error(n);
    output<S> estimate(n);
    output<S> posterior(full ? n : 0);
    output<float> conversion(full ? n : 0);
    self.process([&](auto& kernel) {
        kernel.process(in.rows(), {error.data, estimate.data, posterior.data, conversion.data}, n);
    });
    if (full) {
        return py::make_tuple(error.array, estimate.array, posterior.array, conversion.array);
    }
    return py::make_tuple(error.array, estimate.array);
}

template <class S>
py::tuple process_words(twin<kernel::lattice_filter<S>>& self, const dense<std::int32_t>& words)
{
    const auto ports = static_cast<py::ssize_t>(self.kernel()->num_inputs());
    require(words.ndim() == 3 && words.shape(0) == ports && words.shape(2) == 2,
            "the shape of words", shape_of(words), "(", ports, ", n, 2)");
    const py::ssize_t n = words.shape(1);
    std::vector<const std::int32_t*> rows(ports);
    for (py::ssize_t port = 0; port < ports; ++port) {
        rows[port] = words.data() + 2 * n * port;
    }
    py::array_t<std::int32_t> error({n, py::ssize_t{2}});
    py::array_t<std::int32_t> estimate({n, py::ssize_t{2}});
    self.process([&, out = error.mutable_data(), more = estimate.mutable_data()](auto& kernel) {
        kernel.process_words(rows.data(), out, more, n);
    });
    return py::make_tuple(error, estimate);
}

template <class S, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    cls.def(
        py::init([](const py::object& orders, double forgetting, std::optional<double> delta,
                    const std::string& arithmetic, long word_length, const py::object& integer_bits,
                    long guard_bits, const std::string& rounding, std::optional<long> iterations,
                    bool extended_precision, double input_scale, long report_interval) {
            return make_with<owner>(std::tuple(report_interval), integers_of("orders", orders),
                                    lattice_settings_of(forgetting, delta, arithmetic, word_length,
                                                        integer_bits, guard_bits, rounding,
                                                        iterations, extended_precision,
                                                        input_scale));
        }),
        "orders"_a, "forgetting"_a = 0.99, "delta"_a = py::none(),
        "arithmetic"_a = usual_arithmetic<S>, "word_length"_a = 16, "integer_bits"_a = 6,
        py::kw_only(), "guard_bits"_a = 4, "rounding"_a = "nearest", "iterations"_a = py::none(),
        "extended_precision"_a = false, "input_scale"_a = 1.0,
        "report_interval"_a = default_report_interval);
    def_lattice(cls);
    def_taps_and_weights(cls);
}

template <class S>
void bind(py::module_& module)
{
    bind_both<lattice_filter<S>>(module, block_name<S>("lattice_filter"), doc,
                                 [](auto& cls) { define<S>(cls); })
        .def("process", &process<S>, "x"_a, "d"_a, py::kw_only(), "full"_a = false,
             "(error, estimate). With full, also the a posteriori error and the conversion factor.")
        .def("process_words", &process_words<S>, "words"_a,
             "The bare fixed-point recursion: (inputs + 1, n, 2) words to (error, estimate).");
}

} // namespace

void bind_lattice_filter(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
    bind<sc16>(module);
}

} // namespace gr::ortho::bindings

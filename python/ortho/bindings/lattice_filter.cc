// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lattice_filter.h>

#include "filters.h"
#include "lattice.h"

namespace gr::ortho::bindings
{

namespace
{

template <class S>
struct arguments {
    static constexpr const char* required = "orders";
    static constexpr const char* positional =
        "forgetting delta arithmetic word_length integer_bits";

    std::vector<long> orders;
    lattice_settings settings = usual_lattice_settings<S>();
    long report_interval = default_report_interval;

    arguments() { settings.format.input_scale = 1; }

    setting_list describe()
    {
        return setting_list{setting("orders", &orders, "The number of taps for each input."),
                            describe_report_interval(report_interval)} +
               settings.describe() + settings.format.describe();
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(orders, settings); }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class S>
arrays process(owner<kernel::lattice_filter<S>> self, const array_like& x, const array_like& d,
               bool full)
{
    const with_desired<S> in(x, d, self.num_inputs() - 1);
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
arrays process_words(owner<kernel::lattice_filter<S>> self, const array_like& given)
{
    const dense<std::int32_t> words(numbers<double>("words", given));
    const auto ports = static_cast<py::ssize_t>(self.num_inputs());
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

template <class S>
void bind(py::module_& module)
{
    const classes both = declare<lattice_filter<S>, arguments<S>>(
        module, block_name<S>("lattice_filter"),
        "Exact least squares of a desired signal on several inputs, at a cost that is linear in "
        "the taps.");
    def_settings<kernel::lattice<value_t<S>>>(both);
    def_lattice<value_t<S>>(both);
    def_taps_and_weights<kernel::lattice_filter<S>>(both);
    def_method(both.twin, "process", &process<S>, "x"_a, "d"_a, py::kw_only(), "full"_a = false,
               "(error, estimate) for the inputs x and the desired signal d. With full, also the a "
               "posteriori error and the conversion factor.");
    def_method(both.twin, "process_words", &process_words<S>, "words"_a,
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

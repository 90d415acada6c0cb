// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/qrls_filter.h>

#include "filters.h"

namespace gr::ortho::bindings
{

namespace
{

std::vector<long> lengths_of(std::vector<long> lengths, long num_inputs, bool vector_input)
{
    require_within("num_inputs", num_inputs, 1, vector_input ? 1 : 4096);
    if (vector_input) {
        require(lengths.size() == 1, "taps", listed(lengths), "one number for a vector input");
        require_within("taps", lengths[0], 1, 4096);
        lengths.assign(lengths[0], 1);
    } else if (lengths.size() == 1) {
        lengths.resize(num_inputs, long{lengths[0]});
    } else {
        require(num_inputs == 1 || num_inputs == static_cast<long>(lengths.size()), "num_inputs",
                num_inputs, lengths.size(), ", the length of taps");
    }
    return lengths;
}

struct arguments {
    static constexpr const char* required = "taps";
    static constexpr const char* positional = "algorithm weight num_inputs";

    qrls_layout layout;
    qrls_settings settings;
    long num_inputs = 1;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + settings.describe() +
               setting_list{setting("num_inputs", &num_inputs,
                                    "The number of inputs, if taps is one number.")
                                .within(1, 4096),
                            describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const
    {
        qrls_layout whole = layout;
        whole.taps = lengths_of(layout.taps, num_inputs, layout.vector_input);
        return std::tuple(whole, settings);
    }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::qrls_filter<T>;
    const classes both =
        declare<qrls_filter<T>, arguments>(module, block_name<T>("qrls_filter"),
                                           "An adaptive filter that converges nearly as RLS does, "
                                           "at a cost that is linear in the taps.");
    def_settings<Kernel>(both, &Kernel::given_settings, &Kernel::set_settings,
                         &Kernel::settings_in_use);
    def_taps_and_weights<Kernel>(both);
    def_set_taps<Kernel>(both);
    both.def("regressor", forwarded_array(&Kernel::regressor),
             "The delay lines at the last instant, after their transform if there is one.");
    def_method(
        both.twin, "process",
        [](owner<Kernel> self, const array_like& x, const array_like& d) {
            return error_and_estimate(self, {x, d, self.with(&Kernel::layout).taps.size()});
        },
        "x"_a, "d"_a,
        "(error, estimate) for the inputs x and the desired signal d. For a vector input, x has "
        "the shape (taps, n).");
}

} // namespace

void bind_qrls_filter(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

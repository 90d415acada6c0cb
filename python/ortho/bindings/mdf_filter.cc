// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/mdf_filter.h>

#include "filters.h"

namespace gr::ortho::bindings
{

namespace
{

struct arguments {
    static constexpr const char* required = "taps block_size";
    static constexpr const char* positional = "structure step";

    mdf_layout layout;
    mdf_settings settings;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + settings.describe() +
               setting_list{describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout, settings); }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::mdf_filter<T>;
    const classes both = declare<mdf_filter<T>, arguments>(
        module, block_name<T>("mdf_filter"),
        "The multidelay block adaptive filter, for long filters.");
    def_settings<Kernel>(both);
    def_taps_and_weights<Kernel>(both);
    def_set_taps<Kernel>(both);
    def_method(
        both.twin, "process",
        [](owner<Kernel> self, const array_like& x, const array_like& d) {
            return error_and_estimate(self, {x, d, 1});
        },
        "x"_a, "d"_a, "(error, estimate) for the input x and the desired signal d.");
}

} // namespace

void bind_mdf_filter(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

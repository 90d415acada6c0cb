// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lcmv_beamformer.h>

#include "beamformer.h"

namespace gr::ortho::bindings
{

namespace
{

template <class T>
struct arguments {
    static constexpr const char* required = "constraints response";
    static constexpr const char* positional = "taps algorithm step norm_limit";

    long taps = 1;
    beam_settings settings;
    beam_block_settings block;

    setting_list describe()
    {
        return describe_constraints(taps) + settings.describe() + block.describe();
    }
    auto for_kernel(const py::dict& given) const
    {
        return std::tuple(constraints_of<T>(given["constraints"], given["response"]), taps,
                          settings);
    }
    auto for_block() const { return std::tuple(block); }
};

template <class T>
void bind(py::module_& module)
{
    const classes both = declare<lcmv_beamformer<T>, arguments<T>>(
        module, block_name<T>("lcmv_beamformer"),
        "An adaptive beamformer, y = w^H x, under the constraints C^H w = f.");
    def_beamformer<T>(both);
    def_set_constraints<kernel::lcmv_beamformer<T>>(both);
}

} // namespace

void bind_lcmv_beamformer(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

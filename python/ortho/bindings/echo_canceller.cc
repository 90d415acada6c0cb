// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/echo_canceller.h>

#include "filters.h"

namespace gr::ortho::bindings
{

namespace
{

struct arguments {
    static constexpr const char* required = "taps block_size sample_rate";
    static constexpr const char* positional = "";

    echo_layout layout;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + setting_list{describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout); }
    auto for_block() const { return std::tuple(report_interval); }
};

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::echo_canceller<T>;
    const classes both = declare<echo_canceller<T>, arguments>(
        module, block_name<T>("echo_canceller"), "An echo canceller with nothing to tune.");
    def_taps_and_weights<Kernel>(both);
    both.def("erle", forwarded(&Kernel::erle),
             "Microphone power over cleaned power in dB, over about the last half second.");
    both.def("delay", forwarded(&Kernel::delay),
             "Samples from the reference to its strongest echo, or None until that is found.");
    both.def("drift", forwarded(&Kernel::drift), "Parts per million by which the delay grows.");
    both.def("double_talk", forwarded(&Kernel::double_talk),
             "Whether the near end is talking over the echo.");
    def_method(
        both.twin, "process",
        [](owner<Kernel> self, const array_like& reference, const array_like& microphone) {
            const std::size_t count = self.with(&Kernel::num_inputs) - 1;
            return error_and_estimate(self,
                                      {reference, microphone, count, "reference", "microphone"});
        },
        "reference"_a, "microphone"_a,
        "(cleaned, echo) for the reference that was played and what the microphone heard. Several "
        "references have the shape (num_references, n).");
}

} // namespace

void bind_echo_canceller(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

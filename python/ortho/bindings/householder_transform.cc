// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/householder_transform.h>

#include "beamformer.h"

namespace gr::ortho::bindings
{

namespace
{

constexpr const char* doc = R"(The quiescent beam F^H x, and the streams that C^H w = f blocks.

Any filter may add a combination of the blocked streams to the beam: the constraints still hold.)";

template <class T>
struct arguments {
    static constexpr const char* required = "constraints response";
    static constexpr const char* positional = "taps";

    long taps = 1;

    setting_list describe() { return describe_constraints(taps); }
    auto for_kernel(const py::dict& given) const
    {
        return std::tuple(constraints_of<T>(given["constraints"], given["response"]), taps);
    }
    auto for_block() const { return std::tuple(); }
};

template <class T>
arrays process(owner<kernel::householder_transform<T>> self, const array_like& x)
{
    const auto [inputs, count] = self.with(
        [](auto& kernel) { return std::pair(kernel.num_inputs(), kernel.num_blocked()); });
    const channels<T> in("x", x, inputs);
    py::array_t<T> quiescent(in.length());
    py::array_t<T> blocked({count, in.length()});
    std::vector<T*> out{quiescent.mutable_data()};
    for (std::size_t row = 0; row < count; ++row) {
        out.push_back(blocked.mutable_data() + row * in.length());
    }
    self.process(
        [&](auto& kernel) { kernel.process(in.rows(), out.data(), out.size(), in.length()); });
    return py::make_tuple(quiescent, blocked);
}

template <class T>
void bind(py::module_& module)
{
    using Kernel = kernel::householder_transform<T>;
    const classes both = declare<householder_transform<T>, arguments<T>>(
        module, block_name<T>("householder_transform"), doc);
    def_constraints<Kernel>(both);
    def_set_constraints<Kernel>(both);
    both.def("num_blocked", forwarded(&Kernel::num_blocked),
             "sensors x taps, less the number of constraints.");
    both.def(
        "expand",
        [](owner<Kernel> self, const array_like& free) -> py::array {
            const auto given = vector_of<wide_t<T>>("free", free);
            return to_array(self.with([&](Kernel& kernel) { return kernel.expand(given); }));
        },
        "free"_a, "The sensor weights of the beam quiescent + free^H blocked.");
    def_method(both.twin, "process", &process<T>, "x"_a,
               "(quiescent, blocked) for x of shape (sensors, n).");
}

} // namespace

void bind_householder_transform(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

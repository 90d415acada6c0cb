// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/householder_transform.h>

#include "beamformer.h"

namespace gr::ortho::bindings
{
namespace
{

constexpr const char* doc = R"(The quiescent beam F^H x, and the streams that C^H w = f blocks.

constraints is C, of shape (sensors x taps, p) and sensor-major; response is f.
Any filter may add a combination of the sensors x taps - p blocked streams to the beam:
the constraints still hold.)";

template <class T>
py::tuple process(twin<kernel::householder_transform<T>>& self, const py::object& x)
{
    const auto [inputs, count] = with_kernel(
        self, [](auto& kernel) { return std::pair(kernel.num_inputs(), kernel.num_blocked()); });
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

template <class T, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    using namespace py::literals;
    cls.def(py::init([](const py::object& constraints, const py::object& response, long taps) {
                return make_with<owner>(std::tuple(), constraints_of<T>(constraints, response),
                                        taps);
            }),
            "constraints"_a, "response"_a, "taps"_a = 1);
    def_constraints(cls);
    def_set_constraints(cls);
    cls.def("num_blocked", forwarded<owner>(&owner::kernel_type::num_blocked));
    cls.def(
        "expand",
        [](owner& self, const py::object& free) {
            const auto given = vector_of<wide_t<T>>("free", free);
            return to_array(with_kernel(self, [&](auto& kernel) { return kernel.expand(given); }));
        },
        "free"_a, "The sensor weights of the beam quiescent + free^H blocked.");
}

template <class T>
void bind(py::module_& module)
{
    bind_both<householder_transform<T>>(module, block_name<T>("householder_transform"), doc,
                                        [](auto& cls) { define<T>(cls); })
        .def("process", &process<T>, py::arg("x"),
             "(quiescent, blocked) for x of shape (sensors, n).");
}

} // namespace

void bind_householder_transform(py::module_& module)
{
    bind<float>(module);
    bind<gr_complex>(module);
}

} // namespace gr::ortho::bindings

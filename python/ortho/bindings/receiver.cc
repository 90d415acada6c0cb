// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/receiver.h>

#include "classes.h"

namespace gr::ortho::bindings
{

namespace
{

using kernel::receiver;

struct arguments {
    static constexpr const char* required = "constellation sps";
    static constexpr const char* positional = "num_inputs training_sequence";

    receiver_layout layout;
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return layout.describe() + setting_list{describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const { return std::tuple(layout); }
    auto for_block() const { return std::tuple(report_interval); }
};

/// Gives `fill` room for all that n more samples can complete, and returns what it made.
template <class Fill>
array_or_more collect(const owner<receiver>& self, std::size_t n, bool full, const Fill& fill)
{
    const auto [room, bits] = self.with([n](const receiver& kernel) {
        // The clock may run fast, and step ahead by half a symbol in each of its frames.
        const auto most =
            static_cast<std::size_t>(1.02 * static_cast<double>(n) / kernel.layout().sps);
        return std::pair(most + 2 * kernel.max_delay(), kernel.bits_per_symbol());
    });
    output<gr_complex> soft(room);
    output<gr_complex> decision(full ? room : 0);
    output<float> llr(full ? room * bits : 0);
    output<double> position(full ? room : 0);
    std::size_t made = 0;
    self.process([&, room = room](receiver& kernel) {
        made = fill(kernel, receiver::outputs{soft.data, decision.data, llr.data, position.data},
                    room);
    });
    const auto first = [](py::array array, std::size_t count) {
        array.resize({count}, false);
        return array;
    };
    if (full) {
        return py::make_tuple(first(soft.array, made), first(decision.array, made),
                              first(llr.array, made * bits), first(position.array, made));
    }
    return py::object(first(soft.array, made));
}

array_or_more process(owner<receiver> self, const array_like& x, bool full, bool flush)
{
    const channels<gr_complex> in("x", x, self.num_inputs());
    return collect(self, in.length(), full,
                   [&](receiver& kernel, const receiver::outputs& out, std::size_t room) {
                       const std::size_t made =
                           kernel.process(in.rows(), in.length(), out, room).produced;
                       const auto at = [](auto* port, std::size_t offset) {
                           return port ? port + offset : nullptr;
                       };
                       const receiver::outputs rest{at(out.soft, made), at(out.decision, made),
                                                    at(out.llr, made * kernel.bits_per_symbol()),
                                                    at(out.position, made)};
                       return made + (flush ? kernel.flush(rest, room - made) : 0);
                   });
}

array_or_more flush(owner<receiver> self, bool full)
{
    return collect(self, 0, full, std::mem_fn(&receiver::flush));
}

} // namespace

void bind_receiver(py::module_& module)
{
    const classes both =
        declare<receiver_cc, arguments>(module, "receiver_cc",
                                        "Samples in, one soft symbol out for each one sent: "
                                        "matched filter, clock, carrier and equalizer.");
    both.def("locked", forwarded(&receiver::is_locked),
             "Whether the last symbols that it gave can be trusted.");
    both.def("snr", forwarded(&receiver::snr), "Of the last soft symbols, in dB.");
    both.def("carrier_offset", forwarded(&receiver::carrier_offset), "In radians a symbol.");
    both.def("clock_offset", forwarded(&receiver::clock_offset),
             "By how many parts in a million the symbols come faster than sps says.");
    both.def("bits_per_symbol", forwarded(&receiver::bits_per_symbol),
             "How many LLRs each symbol has.");
    both.def("max_delay", forwarded(&receiver::max_delay), "The most symbols that it holds back.");
    def_method(both.twin, "process", &process, "x"_a, py::kw_only(), "full"_a = false,
               "flush"_a = false,
               "The soft symbols that the samples x complete. With flush, x ends the stream, and "
               "none is held back. With full, the tuple (soft, decisions, LLRs, positions); a "
               "position is that of a symbol's middle, in samples from the start of the stream.");
    def_method(both.twin, "flush", &flush, py::kw_only(), "full"_a = false,
               "Ends the stream, and returns the symbols that were held back, as process does.");
}

} // namespace gr::ortho::bindings

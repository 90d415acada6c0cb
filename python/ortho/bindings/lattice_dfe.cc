// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lattice_dfe.h>

#include "lattice.h"

namespace gr::ortho::bindings
{
namespace
{

using namespace py::literals;
using symbol = std::complex<double>;

constexpr const char* doc = R"(A least-squares decision-feedback equalizer with a carrier loop.

constellation is a digital.constellation or a list of points. num_taps_forward counts samples of each
input, and lookahead symbols. In training_sequence, 0 or NaN marks a symbol that is not known.
on_training is restart, keep, or auto: keep what was learned if it still fits.
The known symbols recur every frame_length symbols, and a burst ends after burst_length; 0 is never.
carrier_bandwidth is in radians a symbol; 0 turns the loop off.
The arguments from forgetting to input_scale are those of lattice_filter, but with no
input_scale a weak input is shifted up at each fresh start.)";

std::vector<symbol> points_of(const py::object& constellation)
{
    const bool has_points = py::hasattr(constellation, "points");
    return vector_of<symbol>("constellation",
                             has_points ? constellation.attr("points")() : constellation);
}

template <class S>
py::object process(twin<kernel::lattice_dfe<S>>& self, const py::object& x,
                   const py::object& training_starts, bool full)
{
    const std::size_t inputs = self.kernel()->num_inputs();
    const channels<S> in("x", x, inputs);
    std::vector<long> stops = integers_of("training_starts", training_starts);
    for (const long start : stops) {
        require_within("an entry of training_starts", start, 0, in.length() - 1.0);
    }
    std::sort(stops.begin(), stops.end());
    stops.push_back(static_cast<long>(in.length()));

    const std::size_t room = in.length() / self.kernel()->layout().sps + 1;
    output<S> soft(room);
    output<S> decision(full ? room : 0);
    output<S> error(full ? room : 0);
    output<std::int16_t> state(full ? room : 0);
    std::vector<const S*> rows(in.rows(), in.rows() + inputs);
    std::size_t made = 0;
    self.process([&](auto& kernel) {
        const auto at = [&](auto* port) { return port ? port + made : nullptr; };
        for (std::size_t i = 0; i < stops.size(); ++i) {
            const std::size_t n = stops[i] - (i > 0 ? stops[i - 1] : 0);
            made += kernel.process(rows.data(),
                                   {at(soft.data), at(decision.data), at(error.data),
                                    reinterpret_cast<dfe_state*>(at(state.data))},
                                   n);
            std::for_each(rows.begin(), rows.end(), [&](const S*& row) { row += n; });
            if (i + 1 < stops.size()) {
                kernel.start_training();
            }
        }
    });
    const py::slice filled(0, static_cast<py::ssize_t>(made), 1);
    if (full) {
        return py::make_tuple(soft.array[filled], decision.array[filled], error.array[filled],
                              state.array[filled]);
    }
    return soft.array[filled];
}

template <class Class, class Value>
void def_equalizer_setting(Class& cls, const char* name, Value dfe_settings::*member)
{
    using dfe = typename Class::type::kernel_type;
    def_setting(cls, name, member, "", &dfe::equalizer_settings, &dfe::set_equalizer_settings);
}

template <class S, class Class>
void define(Class& cls)
{
    using owner = typename Class::type;
    using dfe = kernel::lattice_dfe<S>;
    cls.def(
        py::init([](const py::object& constellation, long num_inputs, long sps,
                    long num_taps_forward, long num_taps_feedback, long lookahead,
                    const py::object& training_sequence, const std::string& training_start_tag,
                    bool adapt_after_training, double forgetting, std::optional<double> delta,
                    const std::string& arithmetic, long word_length, const py::object& integer_bits,
                    long guard_bits, const std::string& rounding, std::optional<long> iterations,
                    bool extended_precision, std::optional<double> input_scale, bool widely_linear,
                    const std::string& on_training, long frame_length, long burst_length,
                    double carrier_bandwidth, long report_interval) {
            return make_with<owner>(
                std::tuple(training_start_tag, report_interval),
                dfe_layout{points_of(constellation), num_inputs, sps, num_taps_forward,
                           num_taps_feedback, lookahead, widely_linear},
                dfe_settings{vector_of<symbol>("training_sequence", training_sequence),
                             adapt_after_training, on_training, frame_length, burst_length,
                             carrier_bandwidth},
                lattice_settings_of(forgetting, delta, arithmetic, word_length, integer_bits,
                                    guard_bits, rounding, iterations, extended_precision,
                                    input_scale));
        }),
        "constellation"_a, "num_inputs"_a = 1, "sps"_a = 2, "num_taps_forward"_a = 10,
        "num_taps_feedback"_a = 10, "lookahead"_a = 3, "training_sequence"_a = py::tuple(),
        "training_start_tag"_a = "corr_est", "adapt_after_training"_a = true, "forgetting"_a = 0.99,
        "delta"_a = py::none(), "arithmetic"_a = usual_arithmetic<S>, "word_length"_a = 16,
        "integer_bits"_a = 6, py::kw_only(), "guard_bits"_a = 4, "rounding"_a = "nearest",
        "iterations"_a = py::none(), "extended_precision"_a = false, "input_scale"_a = py::none(),
        "widely_linear"_a = false, "on_training"_a = "auto", "frame_length"_a = 0,
        "burst_length"_a = 0, "carrier_bandwidth"_a = dfe_settings{}.carrier_bandwidth,
        "report_interval"_a = default_report_interval);
    def_lattice(cls);
    def_equalizer_setting(cls, "training_sequence", &dfe_settings::training_sequence);
    def_equalizer_setting(cls, "adapt_after_training", &dfe_settings::adapt_after_training);
    def_equalizer_setting(cls, "on_training", &dfe_settings::on_training);
    def_equalizer_setting(cls, "frame_length", &dfe_settings::frame_length);
    def_equalizer_setting(cls, "burst_length", &dfe_settings::burst_length);
    def_equalizer_setting(cls, "carrier_bandwidth", &dfe_settings::carrier_bandwidth);
    cls.def("mse", forwarded<owner>(&dfe::mse),
            "Over about the last 64 symbols, as a share of the constellation's mean power.");
    cls.def("carrier_offset", forwarded<owner>(&dfe::carrier_offset), "In radians a symbol.");
    cls.def("locked", forwarded<owner>(&dfe::is_locked));
    cls.def("timing_delay", forwarded<owner>(&dfe::timing_delay),
            "Samples by which the inputs are delayed, because the training start came late.");
    cls.def(
        "state", [](owner& self) { return static_cast<int>(forwarded<owner>(&dfe::state)(self)); },
        "0 while idle, 1 on a known symbol, 2 on a decided one.");
    cls.def(
        "taps", [](owner& self) { return to_filters(forwarded<owner>(&dfe::taps)(self)); },
        "The forward FIR taps: of each input if there are several, then of each conjugate.");
    cls.def("feedback_taps", forwarded_array<owner>(&dfe::feedback_taps),
            "On past decisions, newest first.");
}

template <class S>
void bind(py::module_& module)
{
    bind_both<lattice_dfe<S>>(module, block_name<S>("lattice_dfe"), doc,
                              [](auto& cls) { define<S>(cls); })
        .def("process", &process<S>, "x"_a, "training_starts"_a = py::tuple(), py::kw_only(),
             "full"_a = false,
             "Soft symbols. training_starts are indices into this x. With full, the tuple "
             "(soft, decisions, error, state).");
}

} // namespace

void bind_lattice_dfe(py::module_& module)
{
    bind<gr_complex>(module);
    bind<sc16>(module);
}

} // namespace gr::ortho::bindings

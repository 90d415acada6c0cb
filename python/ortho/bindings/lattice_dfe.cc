// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lattice_dfe.h>

#include "lattice.h"

#include <map>

namespace gr::ortho::bindings
{

namespace
{

template <class S>
struct arguments {
    static constexpr const char* required = "constellation";
    static constexpr const char* positional =
        "num_inputs sps num_taps_forward num_taps_feedback lookahead training_sequence "
        "training_start_tag adapt_after_training forgetting delta arithmetic word_length "
        "integer_bits";

    dfe_layout layout;
    dfe_settings settings;
    std::optional<long> num_taps_forward;
    dfe_lattice_settings lattice{std::nullopt, usual_lattice_settings<S>()};
    std::string training_start_tag = "corr_est";
    long report_interval = default_report_interval;

    setting_list describe()
    {
        setting_list sizes = layout.describe();
        setting& forward = named(sizes, "num_taps_forward");
        forward.member = &num_taps_forward;
        forward.meaning += " None is 5 x sps, and at least 10.";
        return sizes + settings.describe() + lattice.describe() + lattice.others.format.describe() +
               setting_list{
                   setting(
                       "training_start_tag", &training_start_tag,
                       "A tag on a block's input 0 with this key marks the first training sample."),
                   describe_report_interval(report_interval)};
    }
    auto for_kernel(const py::dict& /*given*/) const
    {
        dfe_layout sized = layout;
        // An sps out of range is reported under its own name.
        sized.num_taps_forward = num_taps_forward.value_or(5 * std::clamp(layout.sps, 2L, 8L));
        return std::tuple(sized, settings, lattice.joined());
    }
    auto for_block() const { return std::tuple(training_start_tag, report_interval); }
};

template <class S>
array_or_more process(owner<kernel::lattice_dfe<S>> self, const array_like& x,
                      const array_like& training_starts, bool full,
                      const array_like& carrier_offsets)
{
    const std::size_t inputs = self.num_inputs();
    const channels<S> in("x", x, inputs);
    std::vector<long> stops = integers_of("training_starts", training_starts);
    for (const long start : stops) {
        require_within("an entry of training_starts", start, 0, in.length() - 1.0);
    }
    const std::vector<double> offsets = vector_of<double>("carrier_offsets", carrier_offsets);
    require(offsets.empty() || offsets.size() == stops.size(), "the length of carrier_offsets",
            offsets.size(), "0 or that of training_starts");
    std::map<long, std::optional<double>> offset_at;
    for (std::size_t i = 0; i < offsets.size(); ++i) {
        if (std::isfinite(offsets[i])) {
            offset_at[stops[i]] = offsets[i];
        }
    }
    std::sort(stops.begin(), stops.end());
    stops.push_back(static_cast<long>(in.length()));

    const long sps = self.with([](auto& kernel) { return kernel.layout().sps; });
    const std::size_t room = in.length() / sps + 1;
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
                const std::optional<double> offset = offset_at[stops[i]];
                kernel.start_training(offset ? kernel.certain : 0, offset);
            }
        }
    });
    const py::slice filled(0, static_cast<py::ssize_t>(made), 1);
    if (full) {
        return py::make_tuple(soft.array[filled], decision.array[filled], error.array[filled],
                              state.array[filled]);
    }
    return py::object(soft.array[filled]);
}

template <class S>
void bind(py::module_& module)
{
    using dfe = kernel::lattice_dfe<S>;
    const classes both = declare<lattice_dfe<S>, arguments<S>>(
        module, block_name<S>("lattice_dfe"),
        "A least-squares decision-feedback equalizer with a carrier loop.");
    def_lattice<gr_complex>(both);
    def_settings<dfe>(
        both, [](dfe& self) { return dfe_lattice_settings::from(self.settings()); },
        [](dfe& self, const dfe_lattice_settings& given) { self.set_settings(given.joined()); },
        [](dfe& self) {
            return dfe_lattice_settings{self.settings().forgetting, self.settings()};
        });
    def_settings<dfe>(both, &dfe::equalizer_settings, &dfe::set_equalizer_settings);
    both.def("mse", forwarded(&dfe::mse),
             "Over about the last 64 symbols, as a share of the constellation's mean power. It "
             "allows for wrong decisions.");
    both.def("carrier_offset", forwarded(&dfe::carrier_offset), "In radians a symbol.");
    both.def("locked", forwarded(&dfe::is_locked),
             "Whether the errors are small, and the decisions do not merely repeat themselves.");
    both.def("timing_delay", forwarded(&dfe::timing_delay),
             "Samples by which the inputs are delayed, because the training start came late.");
    both.def(
        "state", [](owner<dfe> self) { return static_cast<int>(self.with(&dfe::state)); },
        "0 while idle, 1 on a known symbol, 2 on a decided one.");
    both.def(
        "taps", [](owner<dfe> self) { return to_filters(self.with(&dfe::taps)); },
        "The forward FIR taps: of each input if there are several, then of each conjugate.");
    both.def("feedback_taps", forwarded_array(&dfe::feedback_taps),
             "On past decisions, newest first.");
    def_method(both.twin, "process", &process<S>, "x"_a, "training_starts"_a = py::tuple(),
               py::kw_only(), "full"_a = false, "carrier_offsets"_a = py::tuple(),
               "Soft symbols for the samples x. training_starts are indices into this x, and "
               "carrier_offsets are theirs in radians a symbol, or NaN; a start that has one is "
               "taken as exact. With "
               "full, the tuple "
               "(soft, decisions, error, state).");
}

} // namespace

void bind_lattice_dfe(py::module_& module)
{
    bind<gr_complex>(module);
    bind<sc16>(module);
}

} // namespace gr::ortho::bindings

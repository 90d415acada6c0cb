// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/beamformer.h>

#include "dsp/arguments.h"
#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
beamformer<T>::beamformer(const std::string& name,
                          const std::shared_ptr<kernel::beamformer<T>>& kernel,
                          const beam_block_settings& settings)
    : adaptive_block(block_name<T>(name), kernel, {sizeof(T), {sizeof(T)}, 0, 1},
                     settings.report_interval),
      d_adapt_tag(settings.adapt_tag.empty() ? nullptr : pmt::intern(settings.adapt_tag))
{
}

template <class T>
void beamformer<T>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                            std::size_t n)
{
    held<kernel::beamformer<T>>().process(reinterpret_cast<const T* const*>(in),
                                          num_outputs > 0 ? static_cast<T*>(out[0]) : nullptr, n);
}

template <class T>
void beamformer<T>::on_tag(const gr::tag_t& tag)
{
    if (tag.key == d_adapt_tag) {
        held<kernel::beamformer<T>>().set_gate(as_flag("its value", tag.value));
    }
}

template <class T>
std::function<void()> beamformer<T>::prepare(message_reader& command)
{
    auto& beam = held<kernel::beamformer<T>>();
    beam_settings settings = beam.given_settings();
    command.update(settings.describe());
    settings.validate();
    const bool gate = command.flag("gate").value_or(beam.gate());
    const auto weights = command.numbers<wide_t<T>>("weights");
    const auto constrain = prepare_constraints(command);
    command.skip({"power", "memory", "sources", "signal_azimuth", "signal_elevation", "sinr"});
    require(!(weights && constrain), "weights", "sent with new constraints",
            "sent after them, to be checked against them");

    return [=, &beam] {
        if (constrain) {
            constrain();
        }
        if (weights) {
            beam.set_weights(*weights);
        }
        beam.set_settings(settings);
        beam.set_gate(gate);
    };
}

template <class T>
pmt::pmt_t beamformer<T>::describe(pmt::pmt_t status)
{
    auto& beam = held<kernel::beamformer<T>>();
    const double memory = 1 / (1 - beam.settings().forgetting.value_or(1));
    status = with_entries(status, {{"weights", as_vector(beam.weights())},
                                   {"power", pmt::from_double(beam.take_output_power())},
                                   {"memory", pmt::from_double(memory)}});
    const std::optional<beam_view> view = beam.view();
    if (!view) {
        return status;
    }
    const direction signal = view->signal.value_or(direction{NAN, NAN});
    return with_entries(status, {{"sources", pmt::from_long(static_cast<long>(view->sources))},
                                 {"signal_azimuth", pmt::from_double(signal.azimuth)},
                                 {"signal_elevation", pmt::from_double(signal.elevation)},
                                 {"sinr", pmt::from_double(view->sinr.value_or(NAN))}});
}

template class beamformer<float>;
template class beamformer<gr_complex>;

} // namespace gr::ortho

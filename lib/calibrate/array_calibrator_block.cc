// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/array_calibrator.h>

#include "dsp/arguments.h"
#include "stream/messages.h"

#include <utility>

namespace gr::ortho
{

array_calibrator_cc::sptr array_calibrator_cc::make(const calibrator_layout& layout,
                                                    const calibrator_block_settings& settings)
{
    return gnuradio::make_block_sptr<array_calibrator_cc>(std::make_shared<kernel_type>(layout),
                                                          settings);
}

array_calibrator_cc::array_calibrator_cc(const std::shared_ptr<kernel_type>& kernel,
                                         const calibrator_block_settings& settings)
    : adaptive_block(
          "array_calibrator_cc", kernel,
          {sizeof(gr_complex), {sizeof(gr_complex)}, 0, static_cast<int>(kernel->num_inputs())},
          settings.report_interval),
      d_sample_rate(settings.sample_rate), d_calibrate_tag(pmt::intern(settings.calibrate_tag)),
      d_stamps(kernel->num_inputs()), d_lost(kernel->num_inputs())
{
    validate_each(settings);
}

void array_calibrator_cc::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                  std::size_t n)
{
    auto& calibrator = held<kernel_type>();
    if (std::any_of(d_lost.begin(), d_lost.end(), [](long lost) { return lost != 0; })) {
        calibrator.skip(d_lost);
        std::fill(d_lost.begin(), d_lost.end(), 0);
    }
    calibrator.process(reinterpret_cast<const gr_complex* const*>(in),
                       reinterpret_cast<gr_complex* const*>(out), num_outputs, n);
}

void array_calibrator_cc::on_tag(const gr::tag_t& tag)
{
    if (tag.key == d_calibrate_tag) {
        held<kernel_type>().calibrate();
    } else if (tag.key == pmt::intern("rx_freq")) {
        held<kernel_type>().set_frequency(as_number("its value", tag.value));
    } else if (tag.key == pmt::intern("rx_rate")) {
        const double rate = as_number("its value", tag.value);
        require_within("its value", rate, 1e-6, 1e15);
        if (d_sample_rate && std::abs(rate - *d_sample_rate) > 1e-3 * rate) {
            std::fill(d_stamps.begin(), d_stamps.end(), std::nullopt);
        }
        d_sample_rate = rate;
    } else {
        on_later_input_tag(0, tag);
    }
}

// UHD and Soapy have no tag for an overflow. They stamp the time again.
void array_calibrator_cc::on_later_input_tag(std::size_t input, const gr::tag_t& tag)
{
    if (tag.key != pmt::intern("rx_time")) {
        return;
    }
    const auto parts = as_numbers<double>("its value", tag.value);
    require(parts.size() == 2, "its length", parts.size(), "2: whole seconds and a fraction");
    require_finite("its value", parts);
    const auto last = std::exchange(d_stamps[input], time_stamp{tag.offset, parts[0], parts[1]});
    if (last) {
        require(d_sample_rate.has_value(), "sample_rate", "unset", "given, to find gaps");
        const double elapsed = (parts[0] - last->seconds) + (parts[1] - last->fraction);
        const double lost =
            elapsed * *d_sample_rate - static_cast<double>(tag.offset - last->offset);
        d_lost[input] += std::lround(std::clamp(lost, -1e14, 1e14));
    }
}

std::function<void()> array_calibrator_cc::prepare(message_reader& command)
{
    auto& calibrator = held<kernel_type>();
    const bool calibrates = command.trigger("calibrate");
    const auto short_form = command.number("freq");
    const auto long_form = command.number("frequency");
    const auto frequency = long_form ? long_form : short_form;
    require_within("frequency", frequency.value_or(0), 0, 1e15);
    const auto delays = command.numbers<double>("delays");
    const auto gains = command.numbers<std::complex<double>>("gains");
    require(delays.has_value() == gains.has_value(), delays ? "gains" : "delays", "missing",
            "sent too");
    const auto quality = command.numbers<double>("quality");
    command.skip({"calibrated", "measuring", "gaps"});
    return [=, &calibrator] {
        if (delays) {
            calibrator.set_calibration({*delays, *gains,
                                        quality.value_or(std::vector<double>(delays->size(), 1)),
                                        frequency ? frequency : calibrator.frequency()});
        }
        if (frequency) {
            calibrator.set_frequency(*frequency);
        }
        if (calibrates) {
            calibrator.calibrate();
        }
    };
}

pmt::pmt_t array_calibrator_cc::describe(pmt::pmt_t status)
{
    const auto& calibrator = held<kernel_type>();
    const calibration& in_force = calibrator.calibration();
    return with_entries(status, {{"calibrated", pmt::from_bool(calibrator.is_calibrated())},
                                 {"measuring", pmt::from_bool(calibrator.is_measuring())},
                                 {"delays", as_vector(in_force.delays)},
                                 {"gains", as_vector(in_force.gains)},
                                 {"quality", as_vector(in_force.quality)},
                                 {"gaps", pmt::from_uint64(calibrator.gaps())}});
}

} // namespace gr::ortho

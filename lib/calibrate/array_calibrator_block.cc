// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/array_calibrator.h>

#include "calibrate/stream_clock.h"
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
      d_inputs(kernel->num_inputs()), d_sample_rate(settings.sample_rate),
      d_calibrate_tag(pmt::intern(settings.calibrate_tag)),
      d_clock(std::make_unique<stream_clock>(d_inputs, d_sample_rate))
{
    validate_each(settings);
}

array_calibrator_cc::~array_calibrator_cc() = default;

// unlock() starts the blocks too, but their streams and item counts go on.
bool array_calibrator_cc::start()
{
    const auto calibrator = kernel();
    if (d_has_run && nitems_read(0) == 0) {
        calibrator->restart();
        *d_clock = stream_clock(d_inputs, d_sample_rate);
        d_has_run = false;
    }
    return adaptive_block::start();
}

void array_calibrator_cc::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                  std::size_t n)
{
    d_has_run = true;
    held<kernel_type>().process(reinterpret_cast<const gr_complex* const*>(in),
                                reinterpret_cast<gr_complex* const*>(out), num_outputs, n);
}

void array_calibrator_cc::on_tag(const gr::tag_t& tag)
{
    if (tag.key == d_calibrate_tag) {
        d_is_tagged_to_calibrate = true;
    } else {
        on_later_input_tag(0, tag);
    }
}

// Where inputs disagree on the rate or frequency, the first of them counts.
void array_calibrator_cc::on_later_input_tag(std::size_t input, const gr::tag_t& tag)
{
    if (tag.key == pmt::intern("rx_time")) {
        d_clock->note_time(input, as_numbers<double>("its value", tag.value));
    } else if (tag.key == pmt::intern("rx_rate")) {
        d_clock->note_rate(as_number("its value", tag.value));
    } else if (tag.key == pmt::intern("rx_freq")) {
        const double frequency = as_number("its value", tag.value);
        require_within("frequency", frequency, 0, 1e15);
        if (!d_tagged_frequency || input == d_frequency_input) {
            d_tagged_frequency = frequency;
            d_frequency_input = input;
        }
    }
}

// The gap comes first, since it moves the sample at which a new frequency reaches the output.
void array_calibrator_cc::settle_tags(std::uint64_t item)
{
    auto& calibrator = held<kernel_type>();
    const std::vector<long>& lost = d_clock->settle(item);
    if (std::any_of(lost.begin(), lost.end(), [](long count) { return count != 0; })) {
        calibrator.skip(lost);
    }
    if (d_clock->lacks_rate() && !std::exchange(d_asked_for_rate, true)) {
        d_logger->warn(
            "ignoring tag rx_time: sample_rate is unset; it must be given, to find gaps");
    }
    if (const auto frequency = std::exchange(d_tagged_frequency, std::nullopt)) {
        calibrator.set_frequency(*frequency);
    }
    if (std::exchange(d_is_tagged_to_calibrate, false)) {
        calibrator.calibrate();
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
    // In a status, quality is the present one, and says nothing of which inputs are dead.
    const auto present = command.numbers<double>("quality");
    const auto measured = command.numbers<double>("measured_quality");
    const auto quality = measured ? measured : present;
    const auto taps = command.numbers<std::complex<double>>("responses");
    require(!taps || delays, "delays", "missing", "sent too");
    std::vector<std::vector<std::complex<double>>> responses(taps ? d_inputs : 0);
    if (taps) {
        require(taps->size() % d_inputs == 0, "the length of responses", taps->size(),
                "a multiple of ", d_inputs);
        for (std::size_t i = 0; i < taps->size(); ++i) {
            responses[i / (taps->size() / d_inputs)].push_back((*taps)[i]);
        }
    }
    // The status of a calibrator that has no calibration holds only placeholders.
    const bool is_calibration = command.flag("calibrated").value_or(true);
    command.skip({"measuring", "gaps"});
    return [=, &calibrator] {
        if (delays && is_calibration) {
            calibrator.set_calibration({*delays, *gains,
                                        quality.value_or(std::vector<double>(delays->size(), 1)),
                                        frequency ? frequency : calibrator.frequency(), responses});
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
    std::vector<std::complex<double>> taps;
    for (const auto& response : in_force.responses) {
        taps.insert(taps.end(), response.begin(), response.end());
    }
    return with_entries(status, {{"calibrated", pmt::from_bool(calibrator.is_calibrated())},
                                 {"measuring", pmt::from_bool(calibrator.is_measuring())},
                                 {"delays", as_vector(in_force.delays)},
                                 {"gains", as_vector(in_force.gains)},
                                 {"responses", as_vector(taps)},
                                 {"quality", as_vector(calibrator.quality())},
                                 {"measured_quality", as_vector(in_force.quality)},
                                 {"gaps", pmt::from_uint64(calibrator.gaps())}});
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/blind_beamformer.h>

#include "stream/messages.h"

namespace gr::ortho
{

blind_beamformer_cc::sptr blind_beamformer_cc::make(const blind_layout& layout,
                                                    const blind_settings& settings,
                                                    long report_interval)
{
    return gnuradio::make_block_sptr<blind_beamformer_cc>(
        std::make_shared<kernel_type>(layout, settings), report_interval);
}

blind_beamformer_cc::blind_beamformer_cc(const std::shared_ptr<kernel_type>& kernel,
                                         long report_interval)
    : adaptive_block("blind_beamformer_cc", kernel,
                     {sizeof(gr_complex), {sizeof(gr_complex)}, 0, 1}, report_interval)
{
}

void blind_beamformer_cc::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                  std::size_t n)
{
    held<kernel_type>().process(reinterpret_cast<const gr_complex* const*>(in),
                                optional_ports{out, num_outputs}.at<gr_complex>(0), n);
}

std::function<void()> blind_beamformer_cc::prepare(message_reader& command)
{
    auto& beam = held<kernel_type>();
    blind_settings settings = beam.settings();
    command.update(settings.describe());
    validate_each(settings);
    command.skip({"power", "suppression", "sinr", "locked", "memory_used", "advice"});
    return [settings, &beam, weights = command.numbers<std::complex<double>>("weights")] {
        if (weights) {
            beam.set_weights(*weights);
        }
        beam.set_settings(settings);
    };
}

pmt::pmt_t blind_beamformer_cc::describe(pmt::pmt_t status)
{
    auto& beam = held<kernel_type>();
    const blind_findings found = beam.findings();
    for (const auto& [key, figure] : {std::pair{"suppression", found.suppression},
                                      {"sinr", found.sinr},
                                      {"memory_used", found.memory_used}}) {
        if (figure) {
            status = with_entries(status, {{key, pmt::from_double(*figure)}});
        }
    }
    if (found.locked) {
        status = with_entries(status, {{"locked", pmt::from_bool(*found.locked)}});
    }
    const std::vector<std::string> advice = beam.advice(); // at most one sentence
    return with_entries(status, {{"weights", as_vector(beam.weights())},
                                 {"power", pmt::from_double(beam.take_output_power())},
                                 {"advice", pmt::intern(advice.empty() ? "" : advice[0])}});
}

} // namespace gr::ortho

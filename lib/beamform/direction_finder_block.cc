// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/direction_finder.h>

#include "stream/messages.h"

namespace gr::ortho
{

direction_finder_c::sptr direction_finder_c::make(const finder_settings& settings,
                                                  const finder_block_settings& block)
{
    return gnuradio::make_block_sptr<direction_finder_c>(std::make_shared<kernel_type>(settings),
                                                         block);
}

direction_finder_c::direction_finder_c(const std::shared_ptr<kernel_type>& kernel,
                                       const finder_block_settings& block)
    : adaptive_block("direction_finder_c", kernel, {sizeof(gr_complex), {sizeof(gr_complex)}, 0, 0},
                     block.report_interval),
      d_follow_rx_freq(block.follow_rx_freq)
{
    message_port_register_out(d_steer_port);
}

void direction_finder_c::process(const void* const* in, void* const* /*out*/,
                                 std::size_t /*num_outputs*/, std::size_t n)
{
    held<kernel_type>().process(reinterpret_cast<const gr_complex* const*>(in), n);
}

void direction_finder_c::on_tag(const gr::tag_t& tag)
{
    if (d_follow_rx_freq && tag.key == d_rx_freq) {
        finder_settings settings = held<kernel_type>().settings();
        settings.frequency = as_number("its value", tag.value);
        held<kernel_type>().set_settings(settings);
    }
}

std::function<void()> direction_finder_c::prepare(message_reader& command)
{
    auto& finder = held<kernel_type>();
    finder_settings settings = finder.settings();
    command.update("freq", settings.frequency);
    command.update(settings.describe());
    command.skip({"azimuths", "snrs", "mismatch", "spectrum"});
    return [=, &finder] { finder.set_settings(settings); };
}

pmt::pmt_t direction_finder_c::describe(pmt::pmt_t status)
{
    auto& finder = held<kernel_type>();
    const bearings& found = finder.find();
    return with_entries(status, {{"azimuths", as_vector(found.azimuths)},
                                 {"snrs", as_vector(found.snrs)},
                                 {"mismatch", pmt::from_double(found.mismatch)},
                                 {"spectrum", as_vector(finder.spectrum())}});
}

void direction_finder_c::on_report()
{
    auto& finder = held<kernel_type>();
    if (const auto azimuth = finder.picked()) {
        message_port_pub(
            d_steer_port,
            with_entries(pmt::make_dict(),
                         {{"azimuth", pmt::from_double(*azimuth)},
                          {"elevation", pmt::from_double(finder.settings().elevation)}}));
    }
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/ortho/receiver.h>

#include "stream/messages.h"

namespace gr::ortho
{
namespace
{

constexpr std::size_t llr_port = 2;
constexpr std::size_t most_symbols = 4096; // in one call

} // namespace

receiver_cc::sptr receiver_cc::make(const receiver_layout& layout, long report_interval)
{
    return gnuradio::make_block_sptr<receiver_cc>(std::make_shared<kernel_type>(layout),
                                                  report_interval);
}

receiver_cc::receiver_cc(const std::shared_ptr<kernel_type>& kernel, long report_interval)
    : variable_rate_block(
          "receiver_cc",
          gr::io_signature::make(static_cast<int>(kernel->num_inputs()),
                                 static_cast<int>(kernel->num_inputs()), sizeof(gr_complex)),
          gr::io_signature::makev(1, 3, {sizeof(gr_complex), sizeof(gr_complex), sizeof(float)}),
          kernel, report_interval),
      d_positions(most_symbols)
{
    set_relative_rate(1 / kernel->layout().sps);
}

bool receiver_cc::check_topology(int /*num_inputs*/, int num_outputs)
{
    // The scheduler offers the same room on every port, which must hold one symbol's bits.
    set_output_multiple(num_outputs > static_cast<int>(llr_port)
                            ? static_cast<int>(kernel()->bits_per_symbol())
                            : 1);
    return true;
}

bool receiver_cc::has_input_ended()
{
    for (int port = 0; port < detail()->ninputs(); ++port) {
        const gr::buffer_reader_sptr input = detail()->input(port);
        const gr::thread::scoped_lock guard(*input->mutex());
        if (input->done() && input->items_available() == 0) {
            return true;
        }
    }
    return false;
}

void receiver_cc::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    const bool has_work = has_input_ended() || kernel()->has_symbols();
    std::fill(required.begin(), required.end(), has_work ? 0 : 1);
}

int receiver_cc::general_work(int noutput_items, gr_vector_int& available,
                              gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    const std::size_t n = *std::min_element(available.begin(), available.end());
    const bool is_ending = n == 0 && has_input_ended();
    const locked<kernel_type> receiver = kernel();
    const std::size_t bits = outputs.size() > llr_port ? receiver->bits_per_symbol() : 1;
    const std::size_t room = std::min(
        {noutput_items / bits, most_symbols, std::max<std::size_t>(outputs_until_report(), 1)});
    const optional_ports port{outputs.data(), outputs.size()};
    const kernel_type::outputs out{port.at<gr_complex>(0), port.at<gr_complex>(1),
                                   port.at<float>(llr_port), d_positions.data()};

    kernel_type::progress done{0, 0};
    if (is_ending) {
        done.produced = receiver->flush(out, room);
    } else {
        if (receiver->taken() != d_taken) { // it was reset, and the tags' symbols are gone
            std::for_each(d_tags.begin(), d_tags.end(), [](gr::tag_t& tag) { tag.offset = 0; });
            d_taken = receiver->taken();
        }
        done = receiver->process(reinterpret_cast<const gr_complex* const*>(inputs.data()), n, out,
                                 room);
        take_tags(done.consumed);
    }
    place_tags(done.produced, outputs.size(), is_ending && done.produced < room);
    count_outputs(done.produced, nitems_written(0) + done.produced);
    log_faults();
    if (is_ending && done.produced == 0) {
        return WORK_DONE;
    }
    consume_each(static_cast<int>(done.consumed));
    for (std::size_t each = 0; each < outputs.size(); ++each) {
        produce(static_cast<int>(each),
                static_cast<int>(done.produced * (each == llr_port ? bits : 1)));
    }
    return WORK_CALLED_PRODUCE;
}

void receiver_cc::take_tags(std::size_t consumed)
{
    get_tags_in_window(d_found, 0, 0, consumed);
    std::stable_sort(d_found.begin(), d_found.end(), gr::tag_t::offset_compare);
    for (gr::tag_t& tag : d_found) {
        tag.offset += d_taken - nitems_read(0);
        d_tags.push_back(tag);
    }
    d_taken += consumed;
}

void receiver_cc::place_tags(std::size_t produced, std::size_t num_outputs, bool is_last)
{
    const kernel_type& receiver = held<kernel_type>();
    const double half = receiver.layout().sps / 2;
    for (std::size_t k = 0; k < produced && !d_tags.empty();) {
        gr::tag_t& tag = d_tags.front();
        if (static_cast<double>(tag.offset) >= d_positions[k] + half &&
            !(is_last && k + 1 == produced)) {
            ++k;
            continue;
        }
        for (std::size_t port = 0; port < num_outputs; ++port) {
            tag.offset =
                nitems_written(port) + k * (port == llr_port ? receiver.bits_per_symbol() : 1);
            add_item_tag(port, tag);
        }
        d_tags.pop_front();
    }
}

std::function<void()> receiver_cc::prepare(message_reader& command)
{
    command.skip({"locked", "snr", "carrier_offset", "clock_offset"});
    return [] {};
}

pmt::pmt_t receiver_cc::describe(pmt::pmt_t status)
{
    const kernel_type& receiver = held<kernel_type>();
    return with_entries(status, {{"locked", pmt::from_bool(receiver.is_locked())},
                                 {"snr", pmt::from_double(receiver.snr())},
                                 {"carrier_offset", pmt::from_double(receiver.carrier_offset())},
                                 {"clock_offset", pmt::from_double(receiver.clock_offset())}});
}

} // namespace gr::ortho

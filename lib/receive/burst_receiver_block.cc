// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/ortho/burst_receiver.h>

#include "stream/messages.h"

namespace gr::ortho
{

burst_receiver_cc::sptr burst_receiver_cc::make(const lattice_dfe_cc::kernel_type& equalizer,
                                                std::optional<double> threshold,
                                                const std::string& training_start_tag,
                                                long report_interval)
{
    return gnuradio::make_block_sptr<burst_receiver_cc>(
        std::make_shared<kernel_type>(equalizer, threshold), training_start_tag, report_interval);
}

burst_receiver_cc::burst_receiver_cc(const std::shared_ptr<kernel_type>& kernel,
                                     const std::string& training_start_tag, long report_interval)
    : lattice_dfe_cc("burst_receiver_cc", 1, kernel, training_start_tag, report_interval)
{
    set_fixed_rate(false);
}

bool burst_receiver_cc::has_input_ended()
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

void burst_receiver_cc::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    const bool has_ended = has_input_ended();
    const auto receiver = kernel();
    const bool has_symbols = has_ended ? receiver->held() >= decimation() : receiver->ready() > 0;
    std::fill(required.begin(), required.end(), has_symbols ? 0 : 1);
}

int burst_receiver_cc::general_work(int noutput_items, gr_vector_int& available,
                                    gr_vector_const_void_star& inputs, gr_vector_void_star& outputs)
{
    if (has_input_ended()) {
        kernel()->flush();
    }
    // Only what these outputs need, so that a command is not long in reaching the stream.
    const std::size_t room = noutput_items;
    const std::size_t wanted = (room - std::min(room, kernel()->ready())) * decimation();
    const std::size_t offered = *std::min_element(available.begin(), available.end());
    consume_each(static_cast<int>(take(inputs, std::min(offered, wanted))));
    d_next_output = nitems_written(0);
    const std::size_t count = std::min(room, kernel()->ready());
    return work(static_cast<int>(count), inputs, outputs);
}

std::size_t burst_receiver_cc::take(const gr_vector_const_void_star& inputs, std::size_t n)
{
    const auto receiver = kernel();
    const std::size_t before = receiver->held();
    const std::size_t count =
        receiver->take(reinterpret_cast<const gr_complex* const*>(inputs.data()), n);
    get_tags_in_window(d_input_tags, 0, 0, count);
    for (gr::tag_t& tag : d_input_tags) {
        const std::size_t after = before + (tag.offset - nitems_read(0));
        if (tag.key == start_tag()) {
            receiver->add_start(after, pmt::is_real(tag.value) ? pmt::to_double(tag.value) : 0);
        }
        tag.offset = nitems_written(0) + after / decimation() + receiver->latency();
        add_item_tag(0, tag);
    }
    return count;
}

void burst_receiver_cc::process(const void* const* /*in*/, void* const* out,
                                std::size_t /*num_outputs*/, std::size_t n)
{
    d_starts.clear();
    held<kernel_type>().give(static_cast<gr_complex*>(out[0]), n, d_starts);
    for (const std::size_t start : d_starts) {
        add_item_tag(0, d_next_output + start, start_tag(), pmt::PMT_T, alias_pmt());
    }
    d_next_output += n;
}

std::function<void()> burst_receiver_cc::prepare(message_reader& command)
{
    auto& receiver = held<kernel_type>();
    const double before = receiver.threshold();
    std::optional<double> threshold = before;
    command.update({setting("threshold", &threshold, "").live()});
    kernel::burst_detector::check_threshold(threshold);
    return [=, &receiver, common = lattice_dfe_cc::prepare(command)] {
        common();
        if (threshold != before) { // or one that was left unset would now be fixed
            receiver.set_threshold(threshold);
        }
    };
}

pmt::pmt_t burst_receiver_cc::describe(pmt::pmt_t status)
{
    return with_entries(lattice_dfe_cc::describe(status),
                        {{"offset", pmt::from_uint64(d_next_output)}});
}

} // namespace gr::ortho

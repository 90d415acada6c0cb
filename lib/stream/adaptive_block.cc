// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/ortho/adaptive_block.h>

#include "dsp/arguments.h"
#include "stream/messages.h"

namespace gr::ortho
{
namespace
{

std::size_t checked_interval(long interval)
{
    describe_report_interval(interval).validate();
    return interval;
}

gr::io_signature::sptr exactly(std::size_t count, std::size_t first_size, std::size_t later_size)
{
    const auto streams = static_cast<int>(count);
    return gr::io_signature::makev(
        streams, streams,
        {static_cast<int>(first_size), static_cast<int>(later_size > 0 ? later_size : first_size)});
}

} // namespace

adaptive_block::adaptive_block(const std::string& name,
                               const std::shared_ptr<kernel::adaptive>& kernel, const ports& layout,
                               long report_interval)
    : gr::sync_decimator(
          name, exactly(kernel->num_inputs(), layout.input_item_size, layout.later_input_item_size),
          gr::io_signature::makev(layout.min_outputs, layout.max_outputs, layout.output_item_sizes),
          layout.decimation),
      d_kernel(kernel), d_report_interval(checked_interval(report_interval))
{
    set_tag_propagation_policy(TPP_DONT);
    const pmt::pmt_t command_port = pmt::intern("cmd");
    message_port_register_in(command_port);
    set_msg_handler(command_port, [this](const pmt::pmt_t& message) { obey(message); });
    message_port_register_out(d_status_port);
}

void adaptive_block::set_report_interval(long interval)
{
    const std::lock_guard guard(d_mutex);
    d_report_interval = checked_interval(interval);
}

long adaptive_block::report_interval()
{
    const std::lock_guard guard(d_mutex);
    return static_cast<long>(d_report_interval);
}

int adaptive_block::work(int noutput_items, gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs)
{
    const std::lock_guard guard(d_mutex);
    const std::size_t n = noutput_items;
    d_tags.clear();
    for (std::size_t input = 0; input < tagged_inputs(); ++input) {
        get_tags_in_window(d_found, input, 0, n * decimation());
        for (const gr::tag_t& tag : d_found) {
            d_tags.emplace_back(input, tag);
        }
    }
    std::stable_sort(d_tags.begin(), d_tags.end(), [](const auto& a, const auto& b) {
        return a.second.offset < b.second.offset;
    });
    std::size_t done = 0;
    for (const auto& [input, tag] : d_tags) {
        const std::size_t at = (tag.offset - nitems_read(0)) / decimation();
        run(inputs, outputs, done, at);
        done = at;
        take_tag(input, tag, outputs.size());
    }
    run(inputs, outputs, done, n);
    for (const std::string& sentence : d_faults.news(*d_kernel)) {
        d_logger->warn("{}", sentence);
    }
    return noutput_items;
}

// Stops at each report, so that reports fall on the same items for any buffering.
void adaptive_block::run(const gr_vector_const_void_star& inputs,
                         const gr_vector_void_star& outputs, std::size_t from, std::size_t to)
{
    d_in.resize(inputs.size());
    d_out.resize(outputs.size());
    const std::size_t interval = d_report_interval > 0 ? d_report_interval : SIZE_MAX;
    while (from < to) {
        for (std::size_t port = 0; port < inputs.size(); ++port) {
            d_in[port] =
                static_cast<const char*>(inputs[port]) +
                from * decimation() * input_signature()->sizeof_stream_item(static_cast<int>(port));
        }
        for (std::size_t port = 0; port < outputs.size(); ++port) {
            d_out[port] = static_cast<char*>(outputs[port]) +
                          from * output_signature()->sizeof_stream_item(static_cast<int>(port));
        }
        const std::size_t count =
            std::min(to - from, interval - std::min(interval, d_since_report));
        process(d_in.data(), d_out.data(), d_out.size(), count);
        from += count;
        d_since_report += count;
        if (d_since_report >= interval) {
            report(nitems_read(0) / decimation() + from);
            d_since_report = 0;
        }
    }
}

void adaptive_block::take_tag(std::size_t input, gr::tag_t tag, std::size_t num_outputs)
{
    try {
        input == 0 ? on_tag(tag) : on_later_input_tag(input, tag);
    } catch (const std::exception& error) {
        if (std::count(d_refused_tags.begin(), d_refused_tags.end(), tag.key) == 0) {
            d_refused_tags.push_back(tag.key);
            d_logger->warn("{}", text("ignoring tag ", pmt::write_string(tag.key), " at item ",
                                      tag.offset, ", and any more like it: ", error.what()));
        }
    }
    tag.offset = tag.offset / decimation() + d_kernel->latency();
    for (std::size_t port = 0; input == 0 && port < num_outputs; ++port) {
        add_item_tag(port, tag);
    }
}

void adaptive_block::obey(const pmt::pmt_t& message)
{
    const std::lock_guard guard(d_mutex);
    try {
        message_reader command(message);
        const bool adapt = command.flag("adapt").value_or(d_kernel->adapt());
        const bool reset = command.trigger("reset");
        const std::size_t interval =
            checked_interval(command.integer("report_interval").value_or(d_report_interval));
        // One block's status may be another's command.
        command.skip({"offset", "bad_samples", "restarts", "dead_inputs", "advice"});
        const auto apply = prepare(command);
        command.finish();

        apply();
        d_kernel->set_adapt(adapt);
        d_report_interval = interval;
        if (reset) {
            d_kernel->reset();
        }
    } catch (const std::exception& error) {
        d_logger->warn("ignoring a message on cmd: {}", error.what());
    }
}

void adaptive_block::report(std::uint64_t offset)
{
    on_report();
    if (pmt::is_null(message_subscribers(d_status_port))) {
        return;
    }
    const auto dead = d_kernel->dead_inputs();
    const std::vector<std::uint32_t> dead_ports(dead.begin(), dead.end());
    // Kinds and not sentences: symbols are never freed, and sentences have figures that change.
    const auto notices = d_kernel->notices();
    const pmt::pmt_t advice = pmt::make_vector(notices.size(), pmt::PMT_NIL);
    for (std::size_t i = 0; i < notices.size(); ++i) {
        pmt::vector_set(advice, i, pmt::intern(notices[i].kind));
    }
    const pmt::pmt_t status = with_entries(
        pmt::make_dict(), {{"offset", pmt::from_uint64(offset)},
                           {"bad_samples", pmt::from_uint64(d_kernel->bad_samples())},
                           {"restarts", pmt::from_uint64(d_kernel->restarts())},
                           {"advice", advice},
                           {"dead_inputs", pmt::init_u32vector(dead_ports.size(), dead_ports)}});
    message_port_pub(d_status_port, describe(status));
}

} // namespace gr::ortho

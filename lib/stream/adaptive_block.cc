// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/ortho/adaptive_block.h>

#include "dsp/arguments.h"

namespace gr::ortho
{
namespace
{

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
      block_control(*this, d_logger, kernel, report_interval)
{
}

int adaptive_block::work(int noutput_items, gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs)
{
    const auto guard = any_kernel();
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
    for (auto first = d_tags.begin(), next = first; first != d_tags.end(); first = next) {
        const std::uint64_t offset = first->second.offset;
        const std::size_t at = (offset - nitems_read(0)) / decimation();
        run(inputs, outputs, done, at);
        done = at;
        for (; next != d_tags.end() && next->second.offset == offset; ++next) {
            take_tag(next->first, next->second);
        }
        settle_tags(offset);
        for (; first != next && first->first == 0; ++first) {
            carry_over(first->second, outputs.size());
        }
    }
    run(inputs, outputs, done, n);
    log_faults();
    return noutput_items;
}

void adaptive_block::run(const gr_vector_const_void_star& inputs,
                         const gr_vector_void_star& outputs, std::size_t from, std::size_t to)
{
    d_in.resize(inputs.size());
    d_out.resize(outputs.size());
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
        const std::size_t count = std::min(to - from, outputs_until_report());
        process(d_in.data(), d_out.data(), d_out.size(), count);
        from += count;
        count_outputs(count, nitems_read(0) / decimation() + from);
    }
}

void adaptive_block::take_tag(std::size_t input, const gr::tag_t& tag)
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
}

void adaptive_block::carry_over(gr::tag_t tag, std::size_t num_outputs)
{
    tag.offset = tag.offset / decimation() + held<kernel::adaptive>().latency();
    for (std::size_t port = 0; port < num_outputs; ++port) {
        add_item_tag(port, tag);
    }
}

} // namespace gr::ortho

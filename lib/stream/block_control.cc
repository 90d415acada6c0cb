// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/block_control.h>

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

} // namespace

block_control::block_control(gr::block& block, gr::logger_ptr logger,
                             std::shared_ptr<kernel::adaptive> kernel, long report_interval)
    : d_block(block), d_log(std::move(logger)), d_kernel(std::move(kernel)),
      d_report_interval(checked_interval(report_interval))
{
    const pmt::pmt_t command_port = pmt::intern("cmd");
    block.message_port_register_in(command_port);
    block.set_msg_handler(command_port, [this](const pmt::pmt_t& message) { obey(message); });
    block.message_port_register_out(d_status_port);
    block.set_tag_propagation_policy(gr::block::TPP_DONT);
}

void block_control::set_report_interval(long interval)
{
    const std::lock_guard guard(d_mutex);
    d_report_interval = checked_interval(interval);
}

long block_control::report_interval()
{
    const std::lock_guard guard(d_mutex);
    return static_cast<long>(d_report_interval);
}

std::size_t block_control::outputs_until_report() const
{
    return d_report_interval > 0 ? d_report_interval - std::min(d_report_interval, d_since_report)
                                 : SIZE_MAX;
}

void block_control::count_outputs(std::size_t count, std::uint64_t offset)
{
    d_since_report += count;
    if (d_report_interval > 0 && d_since_report >= d_report_interval) {
        report(offset);
        d_since_report = 0;
    }
}

void block_control::log_faults()
{
    for (const std::string& sentence : d_faults.news(*d_kernel)) {
        d_log->warn("{}", sentence);
    }
}

void block_control::obey(const pmt::pmt_t& message)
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
        d_log->warn("ignoring a message on cmd: {}", error.what());
    }
}

void block_control::report(std::uint64_t offset)
{
    on_report();
    if (pmt::is_null(d_block.message_subscribers(d_status_port))) {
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
    d_block.message_port_pub(d_status_port, describe(status));
}

variable_rate_block::variable_rate_block(const std::string& name,
                                         const gr::io_signature::sptr& inputs,
                                         const gr::io_signature::sptr& outputs,
                                         const std::shared_ptr<kernel::adaptive>& kernel,
                                         long report_interval)
    : gr::block(name, inputs, outputs), block_control(*this, d_logger, kernel, report_interval)
{
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/setting.h>
#include <gnuradio/ortho/locked.h>

#include <functional>
#include <memory>

namespace gr::ortho
{

class message_reader;

inline constexpr long default_report_interval = 8192;

inline setting describe_report_interval(long& interval)
{
    return setting("report_interval", &interval,
                   "The time between messages on a block's status port; 0 for none.")
        .in("output items")
        .within(0, 1e15)
        .live();
}

/// What every block has, whatever its rate: a locked kernel, the `cmd` and `status` message ports,
/// and faults logged once.
///
/// `cmd` takes a dict or a pair. Every block knows the keys adapt, reset and report_interval.
/// `status` gives a dict every report_interval outputs, with at least the keys offset,
/// bad_samples, restarts and dead_inputs.
class ORTHO_API block_control
{
public:
    virtual ~block_control() = default;

    void set_report_interval(long interval);
    long report_interval();

    /// For a caller who does not know the kind of block.
    locked<kernel::adaptive> any_kernel() { return lock<kernel::adaptive>(); }

protected:
    /// Gives null for an output that is not connected.
    struct optional_ports {
        void* const* ports;
        std::size_t connected;

        template <class Item>
        Item* at(std::size_t port) const
        {
            return port < connected ? static_cast<Item*>(ports[port]) : nullptr;
        }
    };

    /// `block` is the other base of the same object.
    block_control(gr::block& block, gr::logger_ptr logger, std::shared_ptr<kernel::adaptive> kernel,
                  long report_interval);

    template <class Kernel>
    locked<Kernel> lock()
    {
        return {held<Kernel>(), d_mutex};
    }

    /// For the hooks below, which all run with the lock held.
    template <class Kernel>
    Kernel& held()
    {
        return static_cast<Kernel&>(*d_kernel);
    }

    /// With the lock held. Work stops at each report, so that reports fall on the same items for
    /// any buffering. `offset` is the number of the next output.
    std::size_t outputs_until_report() const;
    void count_outputs(std::size_t count, std::uint64_t offset);
    void log_faults();

    /// Reads and checks the block's own keys, and returns what applies them. That may still
    /// throw, but only before it has changed anything.
    virtual std::function<void()> prepare(message_reader& /*command*/)
    {
        return [] {};
    }

    /// Adds the block's own keys to a status report.
    virtual pmt::pmt_t describe(pmt::pmt_t status) { return status; }

    /// For what a block publishes besides its status.
    virtual void on_report() {}

private:
    void obey(const pmt::pmt_t& message);
    void report(std::uint64_t offset);

    gr::block& d_block;
    gr::logger_ptr d_log;
    std::mutex d_mutex;
    std::shared_ptr<kernel::adaptive> d_kernel;
    kernel::fault_reporter d_faults;
    std::size_t d_report_interval;
    std::size_t d_since_report = 0;
    pmt::pmt_t d_status_port = pmt::intern("status");
};

/// A block whose outputs have no fixed rate.
class ORTHO_API variable_rate_block : public gr::block, public block_control
{
protected:
    variable_rate_block(const std::string& name, const gr::io_signature::sptr& inputs,
                        const gr::io_signature::sptr& outputs,
                        const std::shared_ptr<kernel::adaptive>& kernel, long report_interval);
};

} // namespace gr::ortho

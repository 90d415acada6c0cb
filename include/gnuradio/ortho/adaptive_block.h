// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/setting.h>
#include <gnuradio/ortho/locked.h>
#include <gnuradio/sync_decimator.h>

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

/// What every block has: a locked kernel, the `cmd` and `status` message ports, tags carried over
/// from input 0, and faults logged once.
///
/// `cmd` takes a dict or a pair. Every block knows the keys adapt, reset and report_interval.
/// `status` gives a dict every report_interval outputs, with at least the keys offset,
/// bad_samples, restarts and dead_inputs.
class ORTHO_API adaptive_block : public gr::sync_decimator
{
public:
    void set_report_interval(long interval);
    long report_interval();

    /// For a caller who does not know the kind of block.
    locked<kernel::adaptive> any_kernel() { return lock<kernel::adaptive>(); }

    int work(int noutput_items, gr_vector_const_void_star& inputs,
             gr_vector_void_star& outputs) final;

protected:
    struct ports {
        std::size_t input_item_size;
        std::vector<int> output_item_sizes; ///< the last holds for any further outputs
        int min_outputs;
        int max_outputs;
        unsigned decimation = 1;
        std::size_t later_input_item_size = 0; ///< of all inputs but the first, if another
    };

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

    adaptive_block(const std::string& name, const std::shared_ptr<kernel::adaptive>& kernel,
                   const ports& layout, long report_interval);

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

    /// Makes n items on each of the connected outputs.
    virtual void process(const void* const* in, void* const* out, std::size_t num_outputs,
                         std::size_t n) = 0;

    /// Sees each tag of input 0 before its sample is processed. May throw to refuse it.
    virtual void on_tag(const gr::tag_t& /*tag*/) {}

    /// How many inputs' tags the block sees. Those after input 0 are not carried over.
    virtual std::size_t tagged_inputs() const { return 1; }
    virtual void on_later_input_tag(std::size_t /*input*/, const gr::tag_t& /*tag*/) {}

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
    void run(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs,
             std::size_t from, std::size_t to);
    void take_tag(std::size_t input, gr::tag_t tag, std::size_t num_outputs);
    void obey(const pmt::pmt_t& message);
    void report(std::uint64_t offset);

    std::mutex d_mutex;
    std::shared_ptr<kernel::adaptive> d_kernel;
    kernel::fault_reporter d_faults;
    std::vector<pmt::pmt_t> d_refused_tags; // their keys, each logged once
    std::size_t d_report_interval;
    std::size_t d_since_report = 0;
    pmt::pmt_t d_status_port = pmt::intern("status");
    std::vector<gr::tag_t> d_found;
    std::vector<std::pair<std::size_t, gr::tag_t>> d_tags; // with their inputs
    gr_vector_const_void_star d_in;
    gr_vector_void_star d_out;
};

} // namespace gr::ortho

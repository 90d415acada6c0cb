// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/block_control.h>
#include <gnuradio/sync_decimator.h>

namespace gr::ortho
{

/// A block with a fixed rate. Tags are carried over from input 0, and moved by the latency.
class ORTHO_API adaptive_block : public gr::sync_decimator, public block_control
{
public:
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

    adaptive_block(const std::string& name, const std::shared_ptr<kernel::adaptive>& kernel,
                   const ports& layout, long report_interval);

    /// Makes n items on each of the connected outputs. All these hooks run with the lock held.
    virtual void process(const void* const* in, void* const* out, std::size_t num_outputs,
                         std::size_t n) = 0;

    /// Sees each tag of input 0 before its sample is processed. May throw to refuse it.
    virtual void on_tag(const gr::tag_t& /*tag*/) {}

    /// How many inputs' tags the block sees. Those after input 0 are not carried over.
    virtual std::size_t tagged_inputs() const { return 1; }
    virtual void on_later_input_tag(std::size_t /*input*/, const gr::tag_t& /*tag*/) {}

    /// Follows all the tags of one input item. They are then carried over at the new latency.
    virtual void settle_tags(std::uint64_t /*item*/) {}

private:
    void run(const gr_vector_const_void_star& inputs, const gr_vector_void_star& outputs,
             std::size_t from, std::size_t to);
    void take_tag(std::size_t input, const gr::tag_t& tag);
    void carry_over(gr::tag_t tag, std::size_t num_outputs);

    std::vector<pmt::pmt_t> d_refused_tags; // their keys, each logged once
    std::vector<gr::tag_t> d_found;
    std::vector<std::pair<std::size_t, gr::tag_t>> d_tags; // with their inputs
    gr_vector_const_void_star d_in;
    gr_vector_void_star d_out;
};

} // namespace gr::ortho

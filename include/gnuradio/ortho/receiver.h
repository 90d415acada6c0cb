// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/block_control.h>
#include <gnuradio/ortho/kernel/receiver.h>

#include <deque>

namespace gr::ortho
{

/// One input for each antenna. Outputs: soft symbols, and optionally decisions, and floats with
/// the LLR of each bit. A tag on input 0 comes out on the symbol nearest to its sample. When the
/// input ends, the symbols that were held back follow.
///
/// `status` keys: locked, snr, carrier_offset, clock_offset.
class ORTHO_API receiver_cc final : public variable_rate_block
{
public:
    using sptr = std::shared_ptr<receiver_cc>;
    using kernel_type = kernel::receiver;

    static sptr make(const receiver_layout& layout, long report_interval = default_report_interval);
    receiver_cc(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

    bool check_topology(int num_inputs, int num_outputs) override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;

    bool has_input_ended();
    void take_tags(std::size_t consumed);
    void place_tags(std::size_t produced, std::size_t num_outputs, bool is_last);

    std::vector<double> d_positions;
    std::vector<gr::tag_t> d_found;
    std::deque<gr::tag_t> d_tags; // with offsets in the kernel's stream
    std::uint64_t d_taken = 0;    // the kernel's count at the end of the last call
};

} // namespace gr::ortho

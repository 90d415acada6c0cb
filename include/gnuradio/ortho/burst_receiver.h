// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/burst_receiver.h>
#include <gnuradio/ortho/lattice_dfe.h>

namespace gr::ortho
{

/// A lattice_dfe_cc that finds its own training starts. Its one output has the soft symbols, with
/// `training_start_tag` on the first of each burst.
///
/// `cmd` keys: threshold, and those of lattice_dfe_cc. `status` keys: those of lattice_dfe_cc.
class ORTHO_API burst_receiver_cc final : public lattice_dfe_cc
{
public:
    using sptr = std::shared_ptr<burst_receiver_cc>;
    using kernel_type = kernel::burst_receiver;

    static sptr make(const lattice_dfe_cc::kernel_type& equalizer,
                     std::optional<double> threshold = {},
                     const std::string& training_start_tag = "corr_est",
                     long report_interval = default_report_interval);
    burst_receiver_cc(const std::shared_ptr<kernel_type>& kernel,
                      const std::string& training_start_tag, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

    /// The detector reads ahead of the output, so input is consumed before its symbols are made.
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    bool has_input_ended();
    std::size_t take(const gr_vector_const_void_star& inputs, std::size_t n);

    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::size_t tagged_inputs() const override { return 0; } // take() carries them over
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;

    std::uint64_t d_next_output = 0;
    std::vector<gr::tag_t> d_input_tags;
    std::vector<std::size_t> d_starts;
};

} // namespace gr::ortho

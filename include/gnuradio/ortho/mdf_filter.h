// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/mdf_filter.h>

namespace gr::ortho
{

/// Inputs: the signal to filter, and the desired one. Outputs: the error, and optionally the
/// estimate.
///
/// `cmd` keys: the live settings, and taps. `status` keys: taps.
template <class T>
class ORTHO_API mdf_filter final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<mdf_filter>;
    using kernel_type = kernel::mdf_filter<T>;

    static sptr make(const mdf_layout& layout, const mdf_settings& settings = {},
                     long report_interval = default_report_interval);
    mdf_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

using mdf_filter_cc = mdf_filter<gr_complex>;
using mdf_filter_ff = mdf_filter<float>;

} // namespace gr::ortho

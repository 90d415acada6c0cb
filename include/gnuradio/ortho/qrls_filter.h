// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/qrls_filter.h>

namespace gr::ortho
{

/// Inputs: the signals to filter, or one vector of them, then the desired signal. Outputs: the
/// error, and optionally the estimate. The `taps` port gives the taps as a PDU at each report.
///
/// `cmd` keys: the live settings, and taps. `status` keys: taps.
template <class T>
class ORTHO_API qrls_filter final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<qrls_filter>;
    using kernel_type = kernel::qrls_filter<T>;

    static sptr make(const qrls_layout& layout, const qrls_settings& settings = {},
                     long report_interval = default_report_interval);
    qrls_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
    void on_report() override;
    pmt::pmt_t all_taps();

    pmt::pmt_t d_taps_port = pmt::intern("taps");
};

using qrls_filter_cc = qrls_filter<gr_complex>;
using qrls_filter_ff = qrls_filter<float>;

} // namespace gr::ortho

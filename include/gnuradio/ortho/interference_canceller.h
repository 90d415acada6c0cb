// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/interference_canceller.h>

namespace gr::ortho
{

/// Inputs: the references, then the received signal. Outputs: the cleaned signal, and optionally
/// the estimate that was subtracted.
///
/// `cmd` keys: memory. `status` keys: cancellation (dB), delay and memory_in_use (samples).
template <class T>
class ORTHO_API interference_canceller final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<interference_canceller>;
    using kernel_type = kernel::interference_canceller<T>;

    static sptr make(const canceller_layout& layout, const canceller_settings& settings = {},
                     long report_interval = default_report_interval);
    interference_canceller(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

using interference_canceller_cc = interference_canceller<gr_complex>;
using interference_canceller_ff = interference_canceller<float>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/echo_canceller.h>

namespace gr::ortho
{

/// Inputs: the references, and the microphone. Outputs: the cleaned signal, and optionally the
/// echo.
///
/// `status` keys: erle, delay (nil until it is found), drift, double_talk.
template <class T>
class ORTHO_API echo_canceller final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<echo_canceller>;
    using kernel_type = kernel::echo_canceller<T>;

    static sptr make(const echo_layout& layout, long report_interval = default_report_interval);
    echo_canceller(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

using echo_canceller_cc = echo_canceller<gr_complex>;
using echo_canceller_ff = echo_canceller<float>;

} // namespace gr::ortho

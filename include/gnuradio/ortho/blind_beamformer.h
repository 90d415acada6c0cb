// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/blind_beamformer.h>

namespace gr::ortho
{

/// A beam from antennas that need no calibration, geometry or look direction. One input for each
/// antenna; the beam is an optional output.
///
/// `cmd` keys: the live settings, and weights.
/// `status` keys: weights; power, the mean of |y|^2 since the last report; those of blind_findings
/// that are set; and advice, which is empty while all is well.
class ORTHO_API blind_beamformer_cc final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<blind_beamformer_cc>;
    using kernel_type = kernel::blind_beamformer;

    static sptr make(const blind_layout& layout, const blind_settings& settings = {},
                     long report_interval = default_report_interval);
    blind_beamformer_cc(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

} // namespace gr::ortho

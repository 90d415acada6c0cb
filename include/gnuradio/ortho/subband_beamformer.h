// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/subband_beamformer.h>

namespace gr::ortho
{

/// An adaptive beam for each bin of a short-time Fourier transform, for microphones and crowded
/// radio bands. One input for each sensor; the beam is an optional output.
///
/// `cmd` keys: the live settings, and freq for frequency.
/// `status` keys: signal_frequencies, in Hz, and advice, a list of sentences.
template <class T>
class ORTHO_API subband_beamformer final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<subband_beamformer>;
    using kernel_type = kernel::subband_beamformer<T>;

    /// With `follow_rx_freq`, an rx_freq tag sets the frequency of a complex beamformer.
    static sptr make(const subband_layout& layout, const subband_settings& settings,
                     long report_interval = default_report_interval, bool follow_rx_freq = true);
    subband_beamformer(const std::shared_ptr<kernel_type>& kernel, long report_interval,
                       bool follow_rx_freq);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    void on_tag(const gr::tag_t& tag) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;

    bool d_follow_rx_freq;
    pmt::pmt_t d_rx_freq = pmt::intern("rx_freq");
};

using subband_beamformer_cc = subband_beamformer<gr_complex>;
using subband_beamformer_ff = subband_beamformer<float>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/beamformer.h>
#include <gnuradio/ortho/kernel/steered_beamformer.h>

namespace gr::ortho
{

/// An adaptive beamformer steered by geometry.
///
/// Further `cmd` keys: the live settings of `steering`, and freq for frequency.
template <class T>
class ORTHO_API steered_beamformer final : public beamformer<T>
{
public:
    using sptr = std::shared_ptr<steered_beamformer>;
    using kernel_type = kernel::steered_beamformer<T>;

    /// With `follow_rx_freq`, an rx_freq tag sets the frequency of a complex beamformer.
    static sptr make(const steering& aim, const beam_settings& settings = {},
                     const beam_block_settings& block = {}, bool follow_rx_freq = true);
    steered_beamformer(const std::shared_ptr<kernel_type>& kernel, const beam_block_settings& block,
                       bool follow_rx_freq);

    locked<kernel_type> kernel() { return this->template lock<kernel_type>(); }

private:
    std::function<void()> prepare_constraints(message_reader& command) override;
    void on_tag(const gr::tag_t& tag) override;

    bool d_follow_rx_freq;
    pmt::pmt_t d_rx_freq = pmt::intern("rx_freq");
};

using steered_beamformer_cc = steered_beamformer<gr_complex>;
using steered_beamformer_ff = steered_beamformer<float>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/direction_finder.h>

namespace gr::ortho
{

struct finder_block_settings {
    long report_interval = default_report_interval;
    bool follow_rx_freq = true;

    setting_list describe()
    {
        return {
            describe_report_interval(report_interval).in("samples"),
            setting("follow_rx_freq", &follow_rx_freq, "Let rx_freq tags set the frequency."),
        };
    }
};

/// A sink that counts the sources around an array, and finds their azimuths.
///
/// Further `cmd` keys: the live settings of `finder_settings`, and freq for frequency.
/// Further `status` keys: azimuths, snrs, mismatch and spectrum.
/// With each report, `steer` gives the picked source's azimuth and elevation, if there is one, as
/// a command for a steered beamformer.
class ORTHO_API direction_finder_c final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<direction_finder_c>;
    using kernel_type = kernel::direction_finder;

    static sptr make(const finder_settings& settings, const finder_block_settings& block = {});
    direction_finder_c(const std::shared_ptr<kernel_type>& kernel,
                       const finder_block_settings& block);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    void on_tag(const gr::tag_t& tag) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
    void on_report() override;

    bool d_follow_rx_freq;
    pmt::pmt_t d_rx_freq = pmt::intern("rx_freq");
    pmt::pmt_t d_steer_port = pmt::intern("steer");
};

} // namespace gr::ortho

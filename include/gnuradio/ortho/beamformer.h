// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/beamformer.h>
#include <gnuradio/ortho/kernel/setting.h>

namespace gr::ortho
{

struct ORTHO_API beam_block_settings {
    std::string adapt_tag = "adapt";
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return {
            setting("adapt_tag", &adapt_tag,
                    "A tag on a block's input 0 with this key starts (true) or stops (false) the "
                    "learning at its sample; empty for none."),
            describe_report_interval(report_interval),
        };
    }
};

/// What the two beamformer blocks share. One input for each sensor; the beam is an optional output.
///
/// `cmd` keys: the live settings, gate and weights.
/// `status` keys: weights; power, the mean of |y|^2 since the last report; memory; and from a
/// beam_view, sources, signal_azimuth, signal_elevation and sinr, which are NaN while unknown.
template <class T>
class ORTHO_API beamformer : public adaptive_block
{
protected:
    beamformer(const std::string& name, const std::shared_ptr<kernel::beamformer<T>>& kernel,
               const beam_block_settings& settings);

    /// Like prepare(), for the keys that change the constraints; empty if there are none.
    virtual std::function<void()> prepare_constraints(message_reader& command) = 0;

    void on_tag(const gr::tag_t& tag) override;

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) final;
    std::function<void()> prepare(message_reader& command) final;
    pmt::pmt_t describe(pmt::pmt_t status) final;

    pmt::pmt_t d_adapt_tag;
};

} // namespace gr::ortho

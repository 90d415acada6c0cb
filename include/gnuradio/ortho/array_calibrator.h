// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/array_calibrator.h>
#include <gnuradio/ortho/kernel/setting.h>

namespace gr::ortho
{

class stream_clock;

struct ORTHO_API calibrator_block_settings {
    std::optional<double> sample_rate;
    std::string calibrate_tag = "calibrate";
    long report_interval = default_report_interval;

    setting_list describe()
    {
        return {
            setting("sample_rate", &sample_rate,
                    "Lets a block find gaps from rx_time tags. An rx_rate tag corrects it, and may "
                    "be that from before a decimator.")
                .in("Hz")
                .within(1e-6, 1e15),
            setting("calibrate_tag", &calibrate_tag,
                    "A tag on a block's input 0 with this key starts a measurement at its sample."),
            describe_report_interval(report_interval),
        };
    }
};

/// One input and one output for each receiver. It follows rx_freq, rx_rate and rx_time tags on
/// every input, and takes those of one item together.
///
/// `cmd` keys: calibrate, freq or frequency, and delays with gains and responses.
/// `status` keys: calibrated, measuring, delays, gains, responses, quality, measured_quality, gaps.
class ORTHO_API array_calibrator_cc final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<array_calibrator_cc>;
    using kernel_type = kernel::array_calibrator;

    static sptr make(const calibrator_layout& layout,
                     const calibrator_block_settings& settings = {});
    array_calibrator_cc(const std::shared_ptr<kernel_type>& kernel,
                        const calibrator_block_settings& settings);

    ~array_calibrator_cc() override;

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

    bool start() override;

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::size_t tagged_inputs() const override { return d_inputs; }
    void on_tag(const gr::tag_t& tag) override;
    void on_later_input_tag(std::size_t input, const gr::tag_t& tag) override;
    void settle_tags(std::uint64_t item) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;

    std::size_t d_inputs;
    std::optional<double> d_sample_rate;
    pmt::pmt_t d_calibrate_tag;
    std::unique_ptr<stream_clock> d_clock;
    std::optional<double> d_tagged_frequency; // by the tags of this item, as is the next
    bool d_is_tagged_to_calibrate = false;
    std::size_t d_frequency_input = 0;
    bool d_asked_for_rate = false;
    bool d_has_run = false;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lattice_dfe.h>
#include <gnuradio/ortho/lattice_filter.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class S>
typename lattice_filter<S>::sptr lattice_filter<S>::make(const std::vector<long>& orders,
                                                         const lattice_settings& settings,
                                                         long report_interval)
{
    return gnuradio::make_block_sptr<lattice_filter>(
        std::make_shared<kernel_type>(orders, settings), report_interval);
}

template <class S>
lattice_filter<S>::lattice_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval)
    : adaptive_block(block_name<S>("lattice_filter"), kernel,
                     {sizeof(S), {sizeof(S), sizeof(S), sizeof(S), sizeof(float)}, 1, 4},
                     report_interval)
{
}

template <class S>
void lattice_filter<S>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                std::size_t n)
{
    const optional_ports port{out, num_outputs};
    held<kernel_type>().process(reinterpret_cast<const S* const*>(in),
                                {port.at<S>(0), port.at<S>(1), port.at<S>(2), port.at<float>(3)},
                                n);
}

template <class S>
std::function<void()> lattice_filter<S>::prepare(message_reader& command)
{
    auto& lattice = held<kernel_type>();
    lattice_settings settings = lattice.settings();
    command.update(settings.describe());
    command.skip({"saturations"});
    settings.validate(lattice.num_blocks());
    return [settings, &lattice] { lattice.set_settings(settings); };
}

template <class S>
pmt::pmt_t lattice_filter<S>::describe(pmt::pmt_t status)
{
    return with_entries(status,
                        {{"saturations", pmt::from_uint64(held<kernel_type>().saturations())}});
}

template class lattice_filter<float>;
template class lattice_filter<gr_complex>;
template class lattice_filter<sc16>;

template <class S>
typename lattice_dfe<S>::sptr
lattice_dfe<S>::make(const dfe_layout& layout, const dfe_settings& settings,
                     const lattice_settings& arithmetic, const std::string& training_start_tag,
                     long report_interval)
{
    return gnuradio::make_block_sptr<lattice_dfe>(
        std::make_shared<kernel_type>(layout, settings, arithmetic), training_start_tag,
        report_interval);
}

template <class S>
lattice_dfe<S>::lattice_dfe(const std::shared_ptr<kernel_type>& kernel,
                            const std::string& training_start_tag, long report_interval)
    : lattice_dfe(block_name<S>("lattice_dfe"), 4, kernel, training_start_tag, report_interval)
{
    kernel->name_start_source("a tag '" + training_start_tag + "' on input 0");
}

template <class S>
lattice_dfe<S>::lattice_dfe(const std::string& name, int max_outputs,
                            const std::shared_ptr<kernel_type>& kernel,
                            const std::string& training_start_tag, long report_interval)
    : adaptive_block(name, kernel,
                     {sizeof(S),
                      {sizeof(S), sizeof(S), sizeof(S), sizeof(dfe_state)},
                      1,
                      max_outputs,
                      static_cast<unsigned>(kernel->layout().sps)},
                     report_interval),
      d_start_tag(pmt::intern(training_start_tag))
{
}

template <class S>
void lattice_dfe<S>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                             std::size_t n)
{
    const optional_ports port{out, num_outputs};
    held<kernel_type>().process(
        reinterpret_cast<const S* const*>(in),
        {port.at<S>(0), port.at<S>(1), port.at<S>(2), port.at<dfe_state>(3)}, n * decimation());
}

template <class S>
void lattice_dfe<S>::on_tag(const gr::tag_t& tag)
{
    if (tag.key == d_start_tag) {
        held<kernel_type>().start_training(pmt::is_real(tag.value) ? pmt::to_double(tag.value) : 0);
    } else if (static const pmt::pmt_t key = pmt::intern("freq_est"); tag.key == key) {
        held<kernel_type>().set_start_carrier(pmt::to_double(tag.value));
    }
}

template <class S>
std::function<void()> lattice_dfe<S>::prepare(message_reader& command)
{
    auto& equalizer = held<kernel_type>();
    dfe_settings settings = equalizer.equalizer_settings();
    command.update(settings.describe());
    command.skip({"mse", "carrier_offset", "locked", "state"});
    settings.validate();
    auto lattice = dfe_lattice_settings::from(equalizer.settings());
    command.update(lattice.describe());
    command.skip({"saturations"});
    lattice.joined().validate(equalizer.num_blocks());
    return [settings, &equalizer, joined = lattice.joined()] {
        equalizer.set_equalizer_settings(settings); // first, since a burst receiver may refuse
        equalizer.set_settings(joined);
    };
}

template <class S>
pmt::pmt_t lattice_dfe<S>::describe(pmt::pmt_t status)
{
    const auto& equalizer = held<kernel_type>();
    return with_entries(status, {{"mse", pmt::from_double(equalizer.mse())},
                                 {"carrier_offset", pmt::from_double(equalizer.carrier_offset())},
                                 {"locked", pmt::from_bool(equalizer.is_locked())},
                                 {"state", pmt::from_long(static_cast<long>(equalizer.state()))},
                                 {"saturations", pmt::from_uint64(equalizer.saturations())}});
}

template class lattice_dfe<gr_complex>;
template class lattice_dfe<sc16>;

} // namespace gr::ortho

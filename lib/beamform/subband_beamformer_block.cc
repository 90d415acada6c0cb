// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/subband_beamformer.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename subband_beamformer<T>::sptr
subband_beamformer<T>::make(const subband_layout& layout, const subband_settings& settings,
                            long report_interval, bool follow_rx_freq)
{
    return gnuradio::make_block_sptr<subband_beamformer>(
        std::make_shared<kernel_type>(layout, settings), report_interval, follow_rx_freq);
}

template <class T>
subband_beamformer<T>::subband_beamformer(const std::shared_ptr<kernel_type>& kernel,
                                          long report_interval, bool follow_rx_freq)
    : adaptive_block(block_name<T>("subband_beamformer"), kernel, {sizeof(T), {sizeof(T)}, 0, 1},
                     report_interval),
      d_follow_rx_freq(follow_rx_freq && is_complex<T>)
{
}

template <class T>
void subband_beamformer<T>::process(const void* const* in, void* const* out,
                                    std::size_t num_outputs, std::size_t n)
{
    held<kernel_type>().process(reinterpret_cast<const T* const*>(in),
                                num_outputs > 0 ? static_cast<T*>(out[0]) : nullptr, n);
}

template <class T>
void subband_beamformer<T>::on_tag(const gr::tag_t& tag)
{
    if (d_follow_rx_freq && tag.key == d_rx_freq) {
        auto& beam = held<kernel_type>();
        subband_settings settings = beam.settings();
        settings.frequency = as_number("its value", tag.value);
        beam.set_settings(settings);
    }
}

template <class T>
std::function<void()> subband_beamformer<T>::prepare(message_reader& command)
{
    auto& beam = held<kernel_type>();
    subband_settings settings = beam.settings();
    command.update("freq", settings.frequency);
    command.update(settings.describe());
    command.skip({"signal_frequencies", "advice"});
    return [settings, &beam] { beam.set_settings(settings); };
}

template <class T>
pmt::pmt_t subband_beamformer<T>::describe(pmt::pmt_t status)
{
    const auto& beam = held<kernel_type>();
    const std::vector<double> found = beam.signal_frequencies();
    const std::vector<std::string> sentences = beam.advice();
    const pmt::pmt_t advice = pmt::make_vector(sentences.size(), pmt::PMT_NIL);
    for (std::size_t i = 0; i < sentences.size(); ++i) {
        pmt::vector_set(advice, i, pmt::intern(sentences[i]));
    }
    return with_entries(status, {{"signal_frequencies", pmt::init_f64vector(found.size(), found)},
                                 {"advice", advice}});
}

template class subband_beamformer<float>;
template class subband_beamformer<gr_complex>;

} // namespace gr::ortho

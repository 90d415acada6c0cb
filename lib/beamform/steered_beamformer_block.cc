// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/steered_beamformer.h>

#include "dsp/arguments.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename steered_beamformer<T>::sptr
steered_beamformer<T>::make(const steering& aim, const beam_settings& settings,
                            const beam_block_settings& block, bool follow_rx_freq)
{
    return gnuradio::make_block_sptr<steered_beamformer>(
        std::make_shared<kernel_type>(aim, settings), block, follow_rx_freq);
}

template <class T>
steered_beamformer<T>::steered_beamformer(const std::shared_ptr<kernel_type>& kernel,
                                          const beam_block_settings& block, bool follow_rx_freq)
    : beamformer<T>("steered_beamformer", kernel, block),
      d_follow_rx_freq(follow_rx_freq && is_complex<T>)
{
}

template <class T>
std::function<void()> steered_beamformer<T>::prepare_constraints(message_reader& command)
{
    auto& beam = this->template held<kernel_type>();
    steering aim = beam.aim();
    const std::size_t unread = command.unread();
    command.update("freq", aim.frequency);
    command.update(aim.describe());
    if (command.unread() == unread) {
        return {};
    }
    return [=, &beam] { beam.steer(aim); };
}

template <class T>
void steered_beamformer<T>::on_tag(const gr::tag_t& tag)
{
    beamformer<T>::on_tag(tag);
    if (d_follow_rx_freq && tag.key == d_rx_freq) {
        auto& beam = this->template held<kernel_type>();
        steering aim = beam.aim();
        aim.frequency = as_number("its value", tag.value);
        if (aim.frequency != beam.aim().frequency) {
            beam.steer(aim);
        }
    }
}

template class steered_beamformer<float>;
template class steered_beamformer<gr_complex>;

} // namespace gr::ortho

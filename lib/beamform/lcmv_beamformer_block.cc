// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/lcmv_beamformer.h>

#include "stream/constraint_message.h"

namespace gr::ortho
{

template <class T>
typename lcmv_beamformer<T>::sptr lcmv_beamformer<T>::make(constraint_set<T> constraints, long taps,
                                                           const beam_settings& settings,
                                                           const beam_block_settings& block)
{
    return gnuradio::make_block_sptr<lcmv_beamformer>(
        std::make_shared<kernel_type>(std::move(constraints), taps, settings), block);
}

template <class T>
lcmv_beamformer<T>::lcmv_beamformer(const std::shared_ptr<kernel_type>& kernel,
                                    const beam_block_settings& block)
    : beamformer<T>("lcmv_beamformer", kernel, block)
{
}

template <class T>
std::function<void()> lcmv_beamformer<T>::prepare_constraints(message_reader& command)
{
    auto& beam = this->template held<kernel_type>();
    const auto constraints = read_constraints(command, beam.constraints());
    if (!constraints) {
        return {};
    }
    return [=, &beam] { beam.set_constraints(*constraints); };
}

template class lcmv_beamformer<float>;
template class lcmv_beamformer<gr_complex>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/beamformer.h>

namespace gr::ortho
{

/// An adaptive beamformer under any linear constraints C^H w = f.
///
/// Further `cmd` keys: constraints (C, flat, row after row) and response.
template <class T>
class ORTHO_API lcmv_beamformer final : public beamformer<T>
{
public:
    using sptr = std::shared_ptr<lcmv_beamformer>;
    using kernel_type = kernel::lcmv_beamformer<T>;

    static sptr make(constraint_set<T> constraints, long taps = 1,
                     const beam_settings& settings = {}, const beam_block_settings& block = {});
    lcmv_beamformer(const std::shared_ptr<kernel_type>& kernel, const beam_block_settings& block);

    locked<kernel_type> kernel() { return this->template lock<kernel_type>(); }

private:
    std::function<void()> prepare_constraints(message_reader& command) override;
};

using lcmv_beamformer_cc = lcmv_beamformer<gr_complex>;
using lcmv_beamformer_ff = lcmv_beamformer<float>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/beamformer.h>
#include <gnuradio/ortho/kernel/steering.h>

namespace gr::ortho::kernel
{

/// A beamformer whose constraints, and presteering if it is wideband, come from geometry.
template <class T>
class ORTHO_API steered_beamformer final : public beamformer<T>
{
public:
    explicit steered_beamformer(const steering& aim, const beam_settings& settings = {});

    const steering& aim() const { return d_aim; }
    /// The directions, derivatives and frequency may change. If it throws, nothing has.
    void steer(const steering& aim);

    /// The same for every look direction.
    std::size_t latency() const override;

private:
    steered_beamformer(constraint_set<T> constraints, const steering& aim,
                       const beam_settings& settings);

    steering d_aim;
};

} // namespace gr::ortho::kernel

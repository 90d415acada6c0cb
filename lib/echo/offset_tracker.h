// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"
#include "echo/time_base.h"

#include <numeric>

namespace gr::ortho
{

/// Finds a microphone's DC offset, which would leak into every bin and pass for near-end talk.
template <class T>
class offset_tracker
{
    using wide = wide_t<T>;

public:
    explicit offset_tracker(const time_base& time) : d_least_weight(1 - time.memory(1)) {}

    /// Whether a block of this mean power is too quiet to have the offset, as behind a noise gate.
    bool is_absent(double power) const { return power < power_of(d_offset) / 4; }

    /// From the microphone's block. Changes nothing unless an offset is certain.
    void remove(const samples<T>& block) const
    {
        for (std::size_t i = 0; d_offset != T{} && i < block.size(); ++i) {
            block[i] -= d_offset;
        }
    }

    /// `played` and `microphone` are energies, and `error` is of a block from which the offset was
    /// removed.
    void observe(const samples<T>& reference, double played, double microphone,
                 const samples<T>& error)
    {
        d_blocks += 1;
        const double weight = std::max(1 / d_blocks, d_least_weight);
        const wide innovation = mean_of(error) + static_cast<wide>(d_offset) - d_mean;
        d_mean += innovation * weight;
        d_variance =
            (1 - weight) * (1 - weight) * d_variance + weight * weight * power_of(innovation);
        // The reference's own mean has an echo, which is to be cancelled. These means are long, so
        // that they hold through pauses.
        const double slow = std::max(1 / d_blocks, d_least_weight / 16);
        d_reference_mean += (mean_of(reference) - d_reference_mean) * slow;
        d_reference_energy += (played - d_reference_energy) * slow;
        d_microphone_energy += (microphone - d_microphone_energy) * slow;
        const bool may_be_echo = power_of(d_mean) * d_reference_energy <
                                 most_dc_gain * power_of(d_reference_mean) * d_microphone_energy;
        const bool is_certain = power_of(d_mean) > significance * d_variance;
        d_offset = is_certain && !may_be_echo ? static_cast<T>(d_mean) : T{};
    }

private:
    static constexpr double significance = 16; // four standard deviations, squared
    static constexpr double most_dc_gain = 30; // of an echo path, in power, over its mean gain

    static wide mean_of(const samples<T>& block)
    {
        return static_cast<wide>(std::reduce(block.data(), block.data() + block.size())) /
               static_cast<double>(block.size());
    }

    double d_least_weight;
    double d_blocks = 0;
    wide d_mean{};
    double d_variance = 0; // of d_mean
    wide d_reference_mean{};
    double d_reference_energy = 0;
    double d_microphone_energy = 0;
    T d_offset{};
};

} // namespace gr::ortho

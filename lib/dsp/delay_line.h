// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"
#include "dsp/windowed_sinc.h"

#include <array>
#include <cstdint>

namespace gr::ortho
{

/// A signal's past, to be read at any delay.
template <class T, std::size_t Reach = 24>
class delay_line
{
public:
    /// A delay can have a fraction only from this many samples on.
    static constexpr std::size_t reach = Reach;

    /// `longest` bounds the sum of a read's count and delay, and `piece` the count of a read with
    /// a fraction. A bound on the count of all reads, `longest_read`, makes push() cheaper.
    delay_line(std::size_t longest, std::size_t piece, std::size_t longest_read = SIZE_MAX)
        : d_ring(longest + 2 * reach), d_repeated(std::min(longest, longest_read) + 2 * reach),
          d_samples(d_ring + d_repeated), d_result(piece), d_pulses((phases + 1) * 2 * reach)
    {
        for (std::size_t i = 0; i < d_pulses.size(); ++i) {
            const std::size_t phase = i / (2 * reach);
            const double lag = static_cast<double>(i % (2 * reach)) + 1 - reach;
            d_pulses[i] = windowed_sinc(lag - static_cast<double>(phase) / phases, reach);
        }
    }

    void push(const T* in, std::size_t n)
    {
        while (n > 0) {
            const std::size_t count = std::min(n, d_ring - d_end);
            std::copy_n(in, count, &d_samples[d_end]);
            if (d_end < d_repeated) {
                std::copy_n(in, std::min(count, d_repeated - d_end), &d_samples[d_ring + d_end]);
            }
            d_end = d_end + count == d_ring ? 0 : d_end + count;
            in += count;
            n -= count;
        }
    }

    /// The last n samples as they were `delay` ago. They are valid until the next call.
    const T* read(std::size_t n, double delay)
    {
        const auto whole = static_cast<std::size_t>(delay);
        const double phase = (delay - static_cast<double>(whole)) * phases;
        if (phase == 0 || whole < reach) {
            return &d_samples[place_of(n + whole)];
        }
        const auto nearest = static_cast<std::size_t>(phase);
        const auto rest = static_cast<float>(phase - static_cast<double>(nearest));
        const float* pulse = &d_pulses[nearest * 2 * reach];
        std::array<float, 2 * reach> weights{};
        std::array<simd::split<float>, 2 * reach> rows{};
        const std::size_t oldest = place_of(n + whole + reach);
        for (std::size_t i = 0; i < 2 * reach; ++i) {
            weights[i] = pulse[i] + rest * (pulse[i + 2 * reach] - pulse[i]);
            rows[i] = d_samples.floats(oldest + (2 * reach - 1 - i));
        }
        d_simd.combine(d_result.floats(), nullptr, {rows.data(), weights.data(), rows.size(), 0},
                       samples<T>::parts * n);
        return d_result.data();
    }

    /// The FIR filter that read() amounts to.
    static std::vector<double> response(double delay)
    {
        const auto whole = static_cast<std::size_t>(delay);
        const bool is_whole = whole < reach || delay == static_cast<double>(whole);
        std::vector<double> taps(whole + 1 + (is_whole ? 0 : reach));
        taps.back() = 1;
        for (std::size_t lag = 0; !is_whole && lag < taps.size(); ++lag) {
            taps[lag] = windowed_sinc(static_cast<double>(lag) - delay, reach);
        }
        return taps;
    }

    void clear() { d_samples.clear(); }

private:
    static constexpr std::size_t phases = 64;

    std::size_t place_of(std::size_t age) const { return (d_end + d_ring - age) % d_ring; }

    simd::primitives<float> d_simd = simd::primitives<float>::get();
    std::size_t d_ring;
    std::size_t d_repeated; // the ring's start follows its end again, so that no read wraps
    samples<T> d_samples;
    samples<T> d_result;
    std::size_t d_end = 0;
    std::vector<float> d_pulses;
};

} // namespace gr::ortho

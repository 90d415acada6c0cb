// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/samples.h"
#include "dsp/windowed_sinc.h"

#include <array>

namespace gr::ortho
{

/// A signal's past, to be read at any delay.
template <class T, std::size_t Reach = 24>
class delay_line
{
public:
    /// A delay can have a fraction only from this many samples on.
    static constexpr std::size_t reach = Reach;

    /// `longest` bounds the sum of a read's count and delay, and `piece` a push or read.
    delay_line(std::size_t longest, std::size_t piece)
        : d_kept(longest + reach + 1), d_samples(d_kept + std::max(d_kept / 2, piece)),
          d_result(piece), d_end(d_kept), d_pulses((phases + 1) * 2 * reach)
    {
        for (std::size_t i = 0; i < d_pulses.size(); ++i) {
            const std::size_t phase = i / (2 * reach);
            const double lag = static_cast<double>(i % (2 * reach)) + 1 - reach;
            d_pulses[i] = windowed_sinc(lag - static_cast<double>(phase) / phases, reach);
        }
    }

    void push(const T* in, std::size_t n)
    {
        if (d_end + n > d_samples.size()) {
            std::copy(&d_samples[d_end - d_kept], &d_samples[d_end], d_samples.data());
            d_end = d_kept;
        }
        std::copy_n(in, n, &d_samples[d_end]);
        d_end += n;
    }

    /// The last n samples as they were `delay` ago. They are valid until the next call.
    const T* read(std::size_t n, double delay)
    {
        const auto whole = static_cast<std::size_t>(delay);
        const double phase = (delay - static_cast<double>(whole)) * phases;
        if (phase == 0 || whole < reach) {
            return &d_samples[d_end - n - whole];
        }
        const auto nearest = static_cast<std::size_t>(phase);
        const auto rest = static_cast<float>(phase - static_cast<double>(nearest));
        const float* pulse = &d_pulses[nearest * 2 * reach];
        std::array<float, 2 * reach> weights{};
        std::array<simd::split<float>, 2 * reach> rows{};
        for (std::size_t i = 0; i < 2 * reach; ++i) {
            weights[i] = pulse[i] + rest * (pulse[i + 2 * reach] - pulse[i]);
            rows[i] = d_samples.floats(d_end - n - (whole + i + 1 - reach));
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

    simd::primitives<float> d_simd = simd::primitives<float>::get();
    std::size_t d_kept;
    samples<T> d_samples;
    samples<T> d_result;
    std::size_t d_end;
    std::vector<float> d_pulses;
};

} // namespace gr::ortho

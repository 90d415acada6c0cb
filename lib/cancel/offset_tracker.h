// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/batch_means.h"
#include "cancel/shape.h"

namespace gr::ortho::cancel
{

/// The receiver's DC offset: the mean of what the taps leave. Its memory is its own, because a
/// short one would cut a wanted signal's low end.
///
/// If a line has a mean, the constant to subtract moves whenever the taps' gain at DC does. So the
/// past is corrected to what the present taps would have made of that mean.
template <class T>
class offset_tracker
{
public:
    using wide = wide_t<T>;

    explicit offset_tracker(const shape& sizes) : d_taps(sizes.taps), d_lines(sizes.lines) {}

    void clear()
    {
        std::fill(d_lines.begin(), d_lines.end(), line{});
        d_left = {};
        d_batches = {};
        d_count = 0;
    }

    /// Takes a block of n samples: each line, and the error with the offset `removed` taken out.
    void add(const moments<T>* lines, moments<T> error, wide removed, std::size_t n)
    {
        const auto length = static_cast<double>(n);
        const double noise = variance(error, length) + 1e-30;
        const double counted = weigh(noise) * length;
        const wide left = error.sum / length + removed;
        const wide surprise = (left - d_expected) * (d_count / (d_count + counted));
        d_batches.add(surprise * counted, noise, counted);
        const bool has_jumped = d_batches.restart_after_jump();
        d_count = (has_jumped ? 0 : std::min(d_count, memory)) + counted;
        const auto update = [&](auto& mean, auto latest) {
            mean += (latest - mean) * (counted / d_count);
        };
        update(d_left, left);
        update(d_noise, noise);
        for (std::size_t i = 0; i < d_lines.size(); ++i) {
            line& each = d_lines[i];
            const wide mean = lines[i].sum / length;
            each.batches.add(mean * counted, variance(lines[i], length), counted);
            update(each.mean, mean);
            update(each.filtered, times(each.gain, mean));
        }
        if (has_jumped) { // this block may hold both offsets, so it serves only until the next
            d_count = 0;
        }
    }

    /// Takes the taps that serve from here on, and returns the constant to subtract with them.
    wide follow(simd::split<wide> taps)
    {
        d_expected = d_left;
        for (line& each : d_lines) {
            each.gain = {};
            for (std::size_t k = 0; k < d_taps; ++k) {
                each.gain += taps[k];
            }
            taps = taps + d_taps;
            d_expected +=
                (each.filtered - times(each.gain, each.mean)) * each.batches.belief_in(each.mean);
        }
        // A mean that chance explains is the wanted signal's, and stays.
        return d_expected * d_batches.belief_in(d_expected);
    }

private:
    static constexpr double memory = 1 << 18;
    /// Within this factor in power all blocks count alike, so that a pulse keeps its share of the
    /// mean.
    static constexpr double leeway = 100;

    struct line {
        wide gain{}; // of its taps at DC
        wide mean{};
        wide filtered{}; // the mean of what the taps of the time made of it
        batch_means<T> batches;
    };

    /// Wrong taps leave an error whose mean says little. So a block that is far noisier than the
    /// past gets a small weight, which is returned, and a past that was far noisier is discounted.
    double weigh(double noise)
    {
        if (d_count == 0) {
            return 1;
        }
        if (const double worth = leeway * noise / d_noise; worth < 1) {
            d_count *= worth;
            d_noise *= worth;
            d_batches.discount(worth);
            for (line& each : d_lines) {
                each.batches.discount(worth);
            }
        }
        return std::min(1.0, leeway * d_noise / noise);
    }

    static double variance(moments<T> of, double n)
    {
        return std::max(0.0, of.energy - power_of(of.sum) / n) / n;
    }

    std::size_t d_taps;
    std::vector<line> d_lines;
    wide d_left{};
    wide d_expected{};
    batch_means<T> d_batches; // of how far blocks were from that
    double d_count = 0;
    double d_noise = 0; // the error's mean variance
};

} // namespace gr::ortho::cancel

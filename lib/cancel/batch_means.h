// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cancel/loops.h"

#include <array>
#include <numeric>

namespace gr::ortho::cancel
{

/// How uncertain a signal's mean is, from the scatter of the means of 8 to 16 long batches. A
/// signal that wanders, as an ECG does, has a far less certain mean than its power suggests.
template <class T>
class batch_means
{
public:
    using wide = wide_t<T>;

    /// `variance` is that of the n samples about their own mean.
    void add(wide sum, double variance, double n)
    {
        if (d_used == 0 || d_batches[d_used - 1].length >= d_length) {
            open_batch();
        }
        d_batches[d_used - 1].sum += sum;
        d_batches[d_used - 1].length += n;
        d_variance = variance;
    }

    /// Counts each sample so far as this share of one.
    void discount(double share)
    {
        for (batch& each : d_batches) {
            each = {each.sum * share, each.length * share};
        }
    }

    /// From 0 for a mean that chance explains, to 1 for one far over its uncertainty.
    double belief_in(wide mean) const
    {
        const double doubt = significance * variance_of_the_mean() / (power_of(mean) + 1e-100);
        return 1 / (1 + doubt * doubt);
    }

    /// If the latest batch has left the others' mean, forgets them all and returns true.
    bool restart_after_jump()
    {
        if (d_used <= least_batches || d_batches[d_used - 1].length < d_length / 4) {
            return false;
        }
        const batch latest = d_batches[d_used - 1];
        const batch others = total(d_used - 1);
        const double usual = scatter(d_used - 1);
        const double apart = power_of(latest.sum / latest.length - others.sum / others.length);
        if (!(apart * latest.length > jump * std::max(usual, d_variance))) {
            return false;
        }
        *this = {};
        d_earlier_scatter = usual;
        return true;
    }

private:
    static constexpr std::size_t least_batches = 4;
    /// A mean is half believed at three standard deviations.
    static constexpr double significance = 9;
    /// Seven standard deviations, since few batches show their scatter only roughly.
    static constexpr double jump = 49;
    /// From this length on, the oldest batch is dropped to make room.
    static constexpr double longest_batch = 1 << 14;

    struct batch {
        wide sum{};
        double length = 0;

        batch operator+(const batch& other) const
        {
            return {sum + other.sum, length + other.length};
        }
    };

    batch total(std::size_t count) const
    {
        return std::accumulate(d_batches.begin(), d_batches.begin() + count, batch{});
    }

    /// The variance of a long mean, times its length.
    double scatter(std::size_t count) const
    {
        const batch all = total(count);
        double squares = 0;
        for (std::size_t i = 0; i < count; ++i) {
            squares += power_of(d_batches[i].sum - all.sum * (d_batches[i].length / all.length));
        }
        return squares / all.length;
    }

    double variance_of_the_mean() const
    {
        const batch all = total(d_used);
        if (d_used >= least_batches) {
            return scatter(d_used) / all.length;
        }
        if (d_earlier_scatter > 0) {
            return all.length > 0 ? d_earlier_scatter / all.length : 0;
        }
        // As if the samples in a batch all moved together.
        return d_variance / static_cast<double>(std::max<std::size_t>(d_used, 1));
    }

    void open_batch()
    {
        if (d_used == d_batches.size() && d_length >= longest_batch) {
            std::copy(d_batches.begin() + 1, d_batches.end(), d_batches.begin());
            --d_used;
        } else if (d_used == d_batches.size()) {
            d_used /= 2;
            for (std::size_t i = 0; i < d_used; ++i) {
                d_batches[i] = d_batches[2 * i] + d_batches[2 * i + 1];
            }
            d_length = std::min(d_batches[d_used - 1].length, longest_batch);
        }
        d_batches[d_used++] = {};
    }

    std::array<batch, 16> d_batches{};
    std::size_t d_used = 0;
    double d_length = 0; // at which a batch is full
    double d_variance = 0;
    double d_earlier_scatter = 0; // before a jump
};

} // namespace gr::ortho::cancel

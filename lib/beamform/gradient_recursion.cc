// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/gradient_loop.h"
#include "beamform/recursion.h"

#include <array>
#include <cmath>
#include <limits>

namespace gr::ortho
{
namespace
{

/// HCLMS and NHCLMS (de Campos et al., Table I). They differ only in each instant's gain.
template <class T>
class gradient_recursion final : public recursion<T>
{
    using typename recursion<T>::job;
    using typename recursion<T>::progress;
    using wide = wide_t<T>;
    static constexpr std::size_t max_instants = recursion<T>::max_instants;

public:
    gradient_recursion(std::size_t capacity, bool normalized)
        : d_normalized(normalized), d_weights(1, capacity),
          d_snapshots(1, (max_instants + 5) * simd::round_up(capacity, simd::max_lanes)), d_loop{}
    {
    }

    progress run(const job& work) override
    {
        constexpr double largest = std::numeric_limits<float>::max();
        d_loop.weights = d_weights[0];
        d_loop.snapshots = d_snapshots[0];
        d_loop.bound = static_cast<float>(std::min(work.bound, largest));
        d_loop.ceiling = static_cast<float>(work.ceiling());
        find_gains(work);
        const std::size_t done = d_run(
            d_loop,
            {work.quiescent, work.blocked, d_gains.data(), d_overlaps[0], work.out, work.upcoming},
            work.n);
        return {done, d_loop.diverged};
    }

    void restart(std::size_t num_free) override
    {
        if (num_free != d_loop.size) {
            d_snapshots.clear();
        }
        d_weights.clear();
        d_loop.size = num_free;
        d_loop.pending = {};
        d_loop.instant = 0;
        d_loop.diverged = false;
        d_seen = d_metered = 0;
        d_mean_power = 0;
    }

    void resume(loaded_solver<T>& /*solver*/, double snapshots) override
    {
        d_seen = static_cast<std::uint64_t>(snapshots);
    }

    void set_weights(simd::split<wide> free) override
    {
        for (std::size_t i = 0; i < d_loop.size; ++i) {
            d_weights[0].set(i, static_cast<T>(free[i]));
        }
        d_loop.pending = {};
        d_loop.bound = d_loop.ceiling = std::numeric_limits<float>::max(); // until it next learns
    }

    void get_weights(simd::split<wide> free) const override
    {
        const wide change = conjugate(static_cast<wide>(d_loop.pending));
        double power = 0;
        for (std::size_t i = 0; i < d_loop.size; ++i) {
            free.set(i, static_cast<wide>(d_weights[0][i]) +
                            change * static_cast<wide>(d_snapshots[0][i]));
            power += power_of(free[i]);
        }
        // The loop checks these limits only now and then.
        const double limit = std::min(d_loop.bound, d_loop.ceiling);
        for (std::size_t i = 0; !(power <= limit) && i < d_loop.size; ++i) {
            free.set(i, std::isfinite(power) ? free[i] * std::sqrt(limit / power) : wide{});
        }
    }

private:
    void find_gains(const job& work)
    {
        const std::size_t n = work.n;
        fill_steps(work.settings.step, n);
        if (!d_normalized && work.settings.step) {
            return;
        }
        d_simd.powers(d_powers.data(), work.blocked, d_loop.size, n);
        // Blocked streams this far under the beam hold only its rounding error.
        const auto floor = static_cast<float>(1e-10 / work.quiescent_power);
        for (std::size_t k = 0; k < n; ++k) {
            d_powers[k] += floor * power_of(work.quiescent[k]) + 1e-36F;
        }
        if (d_normalized && !work.settings.step) {
            floor_powers(n);
        }
        for (std::size_t k = 0; !d_normalized && k < n; ++k) {
            d_metered = std::min<std::size_t>(d_metered + 1, 1024);
            d_mean_power += (d_powers[k] - d_mean_power) * (1 / static_cast<float>(d_metered));
            // The mean lags a jump in level; a normalized step above 1 would then overshoot.
            d_powers[k] = std::max(d_mean_power, d_gains[k] * d_powers[k]);
        }
        for (std::size_t k = 0; k < n; ++k) {
            d_gains[k] /= d_powers[k];
        }
    }

    // One strong real interferer passes through zero, where the paper's gain has no bound. So the
    // default adds a share of the mean power, which is metered at every 16th instant.
    void floor_powers(std::size_t n)
    {
        for (std::size_t k = 0; k < n;) {
            const std::size_t into = (d_seen - n + k) % 16;
            if (into == 0) {
                d_metered = std::min<std::size_t>(d_metered + 1, 16);
                d_mean_power += (d_powers[k] - d_mean_power) / static_cast<float>(d_metered);
            }
            const float share = d_mean_power / 8;
            for (const std::size_t end = std::min(n, k + 16 - into); k < end; ++k) {
                d_powers[k] += share;
            }
        }
    }

    // The default is held for 64 samples at a time, which spares a division for each.
    void fill_steps(std::optional<double> given, std::size_t n)
    {
        for (std::size_t k = 0; k < n;) {
            const std::size_t into = d_seen % 64;
            const std::size_t count = std::min(n - k, 64 - into);
            const double step = given.value_or(default_step(static_cast<double>(d_seen - into)));
            std::fill_n(&d_gains[k], count, static_cast<float>(step));
            k += count;
            d_seen += count;
        }
    }

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    typename gradient_loop<T>::runner d_run = gradient_loop<T>::current_runner();
    bool d_normalized;
    simd::planes<T> d_weights;
    simd::planes<T> d_snapshots;
    simd::planes<T> d_overlaps{1, max_instants + 1};
    gradient_loop<T> d_loop; // run() aims its views, so that a copy uses its own memory
    std::array<float, max_instants> d_powers{};
    std::array<float, max_instants> d_gains{};
    std::uint64_t d_seen = 0;
    std::size_t d_metered = 0;
    float d_mean_power = 0;
};

} // namespace

template <class T>
polymorphic<recursion<T>> make_gradient_recursion(std::size_t capacity, bool normalized)
{
    return std::make_unique<gradient_recursion<T>>(capacity, normalized);
}

template polymorphic<recursion<float>> make_gradient_recursion(std::size_t, bool);
template polymorphic<recursion<std::complex<float>>> make_gradient_recursion(std::size_t, bool);

} // namespace gr::ortho

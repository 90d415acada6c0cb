// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <vector>

namespace gr::ortho
{

/// Tells from each symbol's clarity (see alphabet) whether the decisions can be trusted. Both
/// ways it is Page's cumulative test between a mean clarity and none, so it answers within tens of
/// symbols on a clean link, and takes the many hundreds that it needs on a noisy one.
class lock_detector
{
public:
    using wide = std::complex<double>;

    /// How many of the last decisions it keeps.
    static constexpr std::int64_t memory = 2048;
    /// Symbols from one verdict to the next.
    static constexpr std::int64_t interval = 16;

    /// Returns whether there is a new verdict.
    bool add(std::int64_t symbol, wide decision, double clarity)
    {
        d_decisions[symbol & (memory - 1)] = std::complex<float>(decision);
        d_sum += clarity;
        if (++d_count % interval != 0) {
            return false;
        }
        judge(symbol);
        return true;
    }

    /// Symbols up to and with the one that brings the next verdict.
    std::int64_t until_verdict() const { return interval - d_count % interval; }

    bool is_locked() const { return d_is_locked; }
    /// The mean while locked.
    double clarity() const { return d_clarity; }
    /// The last symbol before any sign of trouble.
    std::int64_t last_good() const { return d_last_good; }
    wide decision(std::int64_t symbol) const { return d_decisions[symbol & (memory - 1)]; }

    /// Takes other evidence of a lock, which it then watches as its own.
    void vouch(std::int64_t symbol, double clarity);
    void reset();

private:
    // The mean clarities that it looks for: a link at the edge, a noisy one and a clean one.
    static constexpr std::array<double, 3> levels{0.12, 0.3, 0.6};

    void judge(std::int64_t symbol);
    void seek_lock(std::int64_t symbol, double mean);
    void watch_lock(std::int64_t symbol, double mean);
    bool is_in_cycle(std::int64_t symbol) const;

    std::vector<std::complex<float>> d_decisions = std::vector<std::complex<float>>(memory);
    std::int64_t d_count = 0;
    double d_sum = 0;
    bool d_is_locked = false;
    std::array<double, levels.size()> d_for{}; // log-likelihood ratios for a lock at each level
    double d_against = 0;                      // and against the lock that it has
    double d_clarity = 0;
    double d_averaged = 0; // verdicts in d_clarity
    std::int64_t d_last_good = 0;
};

} // namespace gr::ortho

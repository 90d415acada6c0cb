// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/lock_detector.h"

#include <algorithm>

namespace gr::ortho
{
namespace
{

// Of one symbol's clarity when there is no lock: that of the cosine of a random angle.
constexpr double variance = 0.5;
// A log-likelihood ratio that chance reaches about once in 10^7 symbols.
constexpr double proof = 13;
// A carrier that slips past looks clear for a moment, so a lock takes three verdicts at least.
constexpr double most_evidence_at_once = 0.4 * proof;
// The mean clarity is of this many verdicts, and so follows a fade of 500 symbols. The level that
// gave the lock counts as the first few.
constexpr double most_averaged = 32;
constexpr double first_averaged = 4;

// Decisions that repeat for this long are an idle pattern, a tone or an equalizer that listens to
// itself. None of them shows that data would come out right.
constexpr std::int64_t cycle_length = 64;
constexpr std::int64_t longest_period = 64;
constexpr std::int64_t cycle_interval = 64;

double evidence(double level, double mean)
{
    return lock_detector::interval * level * (mean - level / 2) / variance;
}

} // namespace

void lock_detector::reset()
{
    d_count = 0;
    d_sum = 0;
    d_is_locked = false;
    d_for = {};
}

void lock_detector::vouch(std::int64_t symbol, double clarity)
{
    d_is_locked = true;
    d_for = {};
    d_against = 0;
    d_clarity = clarity;
    d_averaged = first_averaged;
    d_last_good = symbol;
}

void lock_detector::judge(std::int64_t symbol)
{
    const double mean = d_sum / interval;
    d_sum = 0;
    if (d_is_locked) {
        watch_lock(symbol, mean);
    } else {
        seek_lock(symbol, mean);
    }
}

void lock_detector::seek_lock(std::int64_t symbol, double mean)
{
    for (std::size_t i = levels.size(); i-- > 0;) {
        const double gained = std::min(evidence(levels[i], mean), most_evidence_at_once);
        d_for[i] = std::max(d_for[i] + gained, 0.0);
        if (d_for[i] > proof && is_in_cycle(symbol)) {
            d_for = {};
        } else if (d_for[i] > proof) {
            vouch(symbol, levels[i]);
        }
    }
}

void lock_detector::watch_lock(std::int64_t symbol, double mean)
{
    d_against = std::max(d_against - evidence(std::max(d_clarity, levels[0]), mean), 0.0);
    d_averaged = std::min(d_averaged + 1, most_averaged);
    d_clarity += (mean - d_clarity) / d_averaged;
    if (d_count % cycle_interval == 0 && is_in_cycle(symbol)) {
        d_is_locked = false;
        d_last_good = symbol - cycle_length - longest_period - cycle_interval;
    } else if (d_against > proof) {
        d_is_locked = false;
    } else if (d_against == 0) {
        d_last_good = symbol - interval; // trouble may have begun within this verdict
    }
}

bool lock_detector::is_in_cycle(std::int64_t symbol) const
{
    const auto at = [&](std::int64_t age) { return d_decisions[(symbol - age) & (memory - 1)]; };
    const auto repeats = [&](std::int64_t period, std::int64_t from, std::int64_t to) {
        int same = 1; // without a branch, which random symbols would make unpredictable
        for (std::int64_t age = from; age < to; ++age) {
            same &= static_cast<int>(at(age).real() == at(age + period).real()) &
                    static_cast<int>(at(age).imag() == at(age + period).imag());
        }
        return same != 0;
    };
    constexpr std::int64_t glance = 3;
    const std::int64_t length = std::min(cycle_length, d_count * 3 / 4);
    for (std::int64_t period = 1; period <= std::min(longest_period, d_count - length); ++period) {
        if (repeats(period, 0, glance) && repeats(period, glance, length)) {
            return true;
        }
    }
    return false;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/burst_detector.h>

#include "dsp/arguments.h"
#include "receive/burst_fit.h"
#include "receive/burst_scan.h"
#include "simd/flush_denormals.h"

#include <utility>

namespace gr::ortho::kernel
{
namespace
{

constexpr long hop = burst_scan::hop;

const burst_search& checked(const burst_search& search)
{
    require_within("num_inputs", search.num_inputs, 1, 8);
    require_within("sps", search.sps, 1, 64);
    return search;
}

/// A match that passed.
struct candidate {
    std::int64_t matched; ///< the sample of the probe's first symbol
    double unexplained;   ///< by all its paths
    long cursor;          ///< see burst_fit::placement
    burst found;
};

} // namespace

/// The scan runs over a hop of positions whenever a hop of samples has come. Its peaks go to the
/// fit, and one that passes waits for as long as the same burst could still give a better one.
///
///     history:  | reach + 1 | hop of positions | rest of the probe | reach |
struct burst_detector::parts {
    explicit parts(const burst_search& search)
        : sps(search.sps), probe(search), odds(probe, search.num_inputs),
          scan(probe, search.num_inputs, search.sps), fit(probe, search),
          ahead(hop + (probe.length() - 1) * sps + fit.reach()), length(fit.reach() + 1 + ahead),
          wait((probe.position() - probe.run_position() + probe.length()) * sps),
          history(search.num_inputs, length)
    {
    }

    void scan_hop();
    bool passes(const burst_fit::match& match);
    void consider(std::size_t index, double carrier_offset);
    double likeness(const candidate& earlier, std::int64_t matched, double offset, long sign) const;
    bool is_part_of(const candidate& earlier, std::int64_t matched,
                    const burst_fit::match& match) const;
    bool outdoes(const candidate& earlier, std::int64_t matched, const burst_fit::match& match);
    /// The first position that has not been considered.
    std::int64_t frontier() const { return taken - filled - ahead + hop - 1; }

    long sps;
    burst_probe probe;
    burst_odds odds;
    burst_scan scan;
    burst_fit fit;
    long ahead;
    long length;
    long wait;
    simd::planes<std::complex<float>> history;

    bool is_threshold_given = false;
    double threshold = 0;
    double least_evidence = 0; // for a fit over several paths
    double gate = 0;           // the share in the scan that is worth a fit

    std::int64_t taken = 0;
    long filled = 0; // of the newest hop
    float last_share = 0;
    double last_offset = 0;
    bool is_rising = false;
    std::optional<candidate> waiting;
    std::optional<candidate> reported;
    std::optional<burst> found;
};

void burst_detector::parts::scan_hop()
{
    const long first = length - ahead;
    scan.run(history, first);
    for (long i = 0; i < hop; ++i) {
        if (is_rising && scan.share(i) <= last_share && last_share >= gate) {
            consider(first + i - 1, last_offset);
        }
        is_rising = scan.share(i) > last_share;
        last_share = scan.share(i);
        last_offset = scan.carrier_offset(i);
    }
    for (std::size_t m = 0; m < history.size(); ++m) {
        history[m].copy_from(history[m] + hop, length - hop);
    }
}

// How much of a match the known symbols of an earlier one account for, along any path. With a sign
// of -1 it is the other way round.
double burst_detector::parts::likeness(const candidate& earlier, std::int64_t matched,
                                       double offset, long sign) const
{
    const long lag = (matched - earlier.matched + sps / 2) / sps;
    const double turn = static_cast<double>(sign) * (offset - earlier.found.carrier_offset);
    double most = 0;
    for (long path = -probe.path_span(); path <= probe.path_span(); ++path) {
        most = std::max(most, probe.likeness(sign * (lag + path), turn));
    }
    return most;
}

// Whether a match is only a place where the training sequence repeats the probe, in whole or part.
bool burst_detector::parts::is_part_of(const candidate& earlier, std::int64_t matched,
                                       const burst_fit::match& match) const
{
    const double by_chance = 8 / static_cast<double>(probe.length());
    const double expected = likeness(earlier, matched, match.carrier_offset, 1);
    return expected > by_chance && match.share < expected + odds.usual_threshold();
}

bool burst_detector::parts::outdoes(const candidate& earlier, std::int64_t matched,
                                    const burst_fit::match& match)
{
    // A chirp that comes later looks like one on another frequency. Only its ends tell them apart,
    // and only once the other paths are out of the way. The smaller offset wins a tie.
    constexpr double nearly = 0.8;
    const auto [less, more] = std::minmax(match.share, earlier.found.share);
    if (std::abs(match.carrier_offset - earlier.found.carrier_offset) > scan.spacing() &&
        less > nearly * more) {
        const auto doubt = [](double offset) { return 1 + std::abs(offset); };
        return fit.unexplained(history, match) * doubt(match.carrier_offset) <
               earlier.unexplained * doubt(earlier.found.carrier_offset);
    }
    // Where the training sequence goes on repeating the probe, a later match is as good as the true
    // one, while one before the true one is only partial. The limit lies midway between the cases.
    const double if_earlier_is_true = likeness(earlier, matched, match.carrier_offset, 1);
    const double if_later_is_true = likeness(earlier, matched, match.carrier_offset, -1);
    const double ratio = if_earlier_is_true / std::max(if_later_is_true, 0.25);
    return match.share > earlier.found.share * std::sqrt(std::max(ratio, 1.0));
}

bool burst_detector::parts::passes(const burst_fit::match& match)
{
    if (match.share >= threshold || fit.paths_give(least_evidence, history, match)) {
        return true;
    }
    // Data mimic the probe more often than noise does, but a gap ends only once for each burst.
    return !is_threshold_given && fit.follows_a_gap(history, match) &&
           fit.evidence_in_noise(history, match) >= odds.usual_evidence();
}

void burst_detector::parts::consider(std::size_t index, double carrier_offset)
{
    const std::int64_t matched = taken - length + static_cast<long>(index);
    const burst_fit::match match = fit.tune(history, index, carrier_offset, scan.spacing());
    if (waiting && !outdoes(*waiting, matched, match)) {
        return;
    }
    if (!passes(match)) {
        return;
    }
    if (reported && is_part_of(*reported, matched, match)) {
        return;
    }
    std::optional<burst_fit::precedent> last;
    if (reported) {
        last = {matched - reported->found.start, reported->cursor};
    }
    const burst_fit::placement place = fit.place(history, match, last);
    waiting = {matched,
               fit.unexplained(history, match),
               place.cursor,
               {matched + place.shift - probe.position() * sps, place.carrier_offset, match.share}};
}

burst_detector::burst_detector(const burst_search& search)
    : d_parts(std::make_unique<parts>(checked(search)))
{
    set_threshold(search.threshold);
}

burst_detector::burst_detector(const burst_detector& other)
    : d_parts(std::make_unique<parts>(*other.d_parts))
{
}

burst_detector::burst_detector(burst_detector&& other) noexcept = default;
burst_detector& burst_detector::operator=(burst_detector&& other) noexcept = default;
burst_detector::~burst_detector() = default;

bool burst_detector::can_find(const burst_search& search) { return burst_probe::exists(search); }

std::size_t burst_detector::process(const std::complex<float>* const* in, std::size_t first,
                                    std::size_t n)
{
    const simd::flush_denormals scope;
    parts& p = *d_parts;
    p.found.reset();
    std::size_t done = 0;
    while (done < n && !p.found) {
        const long count = std::min(static_cast<long>(n - done), hop - p.filled);
        std::uint64_t bad = 0; // the equalizer counts them
        for (std::size_t m = 0; m < p.history.size(); ++m) {
            const auto row = p.history[m] + (p.length - hop + p.filled);
            for (long i = 0; i < count; ++i) {
                row.set(i, clean_sample(in[m][first + done + i], bad));
            }
        }
        done += count;
        p.taken += count;
        p.filled = (p.filled + count) % hop;
        if (p.filled > 0) {
            break;
        }
        p.scan_hop();
        if (p.waiting && p.frontier() > p.waiting->matched + p.wait) {
            p.reported = std::exchange(p.waiting, std::nullopt);
            p.found = p.reported->found;
        }
    }
    return done;
}

const std::optional<burst>& burst_detector::found() const { return d_parts->found; }

std::int64_t burst_detector::position() const { return d_parts->taken; }

std::int64_t burst_detector::settled() const
{
    const parts& p = *d_parts;
    const std::int64_t earliest = p.waiting ? p.waiting->matched : p.frontier();
    return earliest - p.fit.reach() - p.probe.position() * p.sps;
}

std::size_t burst_detector::max_delay() const
{
    const parts& p = *d_parts;
    return p.ahead + p.wait + hop + p.fit.reach() + p.probe.position() * p.sps;
}

std::size_t burst_detector::probe_length() const { return d_parts->probe.length(); }

void burst_detector::check_threshold(std::optional<double> threshold)
{
    if (threshold) {
        require(*threshold > 0 && *threshold < 1, "threshold", *threshold, "above 0 and below 1");
    }
}

double burst_detector::threshold() const { return d_parts->threshold; }

void burst_detector::set_threshold(std::optional<double> threshold)
{
    // Fits over several paths add a tenth to the false starts for each number of paths.
    const double rarer = std::log(10.0);
    // Noise gets a fit once in 300 symbols, which costs less than the scan.
    const double worth_a_fit = std::log(300.0);
    // The scan's share can be this much of the fit's, between its offsets and with its whitening.
    constexpr double scan_loss = 0.7;
    parts& p = *d_parts;
    check_threshold(threshold);
    const double share = threshold.value_or(p.odds.usual_threshold());
    p.is_threshold_given = threshold.has_value();
    p.threshold = share;
    p.least_evidence = std::max(p.odds.evidence(share, 1), 0.0) + rarer;
    p.gate = std::min(p.odds.share_that_noise_passes(worth_a_fit), scan_loss * share);
}

void burst_detector::reset()
{
    parts& p = *d_parts;
    p.history.clear();
    p.taken = p.filled = 0;
    p.last_share = 0;
    p.is_rising = false;
    p.waiting = p.reported = std::nullopt;
    p.found.reset();
}

} // namespace gr::ortho::kernel

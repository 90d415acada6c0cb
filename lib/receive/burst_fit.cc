// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/burst_fit.h"

namespace gr::ortho
{
namespace
{

/// Keeps identical or noiseless inputs from being whitened into their rounding errors.
constexpr double least_loading = 1e-8;

/// Where a parabola through three values a step apart has its top, within a step.
double vertex(double before, double middle, double after)
{
    const double bend = 2 * middle - before - after;
    return bend > 0 ? std::clamp((after - before) / (2 * bend), -1.0, 1.0) : 0;
}

} // namespace

burst_fit::burst_fit(const burst_probe& probe, const burst_search& search)
    : d_odds(probe, search.num_inputs), d_length(probe.length()), d_sps(search.sps),
      d_span(probe.path_span()),
      d_taps_before(std::max(0L, (search.num_taps_forward - 1) / search.sps - search.lookahead)),
      d_taps_after(search.lookahead), d_window(search.num_inputs, d_length),
      d_shifts(2 * d_span + 1, d_window.width()), d_shapes(d_shifts)
{
    for (long lag = -d_span; lag <= d_span; ++lag) {
        for (long k = 0; k < d_length; ++k) {
            d_shifts[d_span + lag].set(k, probe[k - lag]);
        }
    }
}

void burst_fit::take_window(const samples& x, std::size_t position, double carrier_offset)
{
    const wide step = std::polar(1.0, -carrier_offset);
    wide turn = 1;
    for (long k = 0; k < d_length; ++k, turn *= step) {
        for (std::size_t m = 0; m < d_window.size(); ++m) {
            d_window[m].set(k, wide(x[m][position + k * d_sps]) * turn);
        }
    }
    d_window.load(least_loading);
}

// The window must be white.
double burst_fit::share_of(simd::split<wide> shape) const
{
    const double energy = d_simd.dot(shape, shape, d_window.width()).real();
    if (energy < 1) { // less than one symbol of it differs from the paths taken
        return 0;
    }
    double explained = 0;
    for (std::size_t m = 0; m < d_window.size(); ++m) {
        explained += power_of(d_simd.dot(shape, d_window[m], d_window.width()));
    }
    return explained / energy;
}

burst_fit::match burst_fit::tune(const samples& x, std::size_t position, double carrier_offset,
                                 double step)
{
    const auto share_at = [&](double offset) {
        take_window(x, position, offset);
        d_window.whiten();
        return share_of(probe());
    };
    const double best =
        carrier_offset + step / 2 *
                             vertex(share_at(carrier_offset - step / 2), share_at(carrier_offset),
                                    share_at(carrier_offset + step / 2));
    return {position, best, share_at(best)};
}

// Takes the path out of the window and of the other shapes.
void burst_fit::add_path(std::size_t count, long lag, double share)
{
    const simd::split<wide> unit = d_shapes[d_span + lag];
    const std::size_t width = d_window.width();
    d_simd.scale(unit, 1 / std::sqrt(d_simd.dot(unit, unit, width).real()), width);
    for (std::size_t m = 0; m < d_window.size(); ++m) {
        d_gains[count][m] = d_window.remove(unit, d_window[m]);
    }
    for (long other = -d_span; other <= d_span; ++other) {
        if (other != lag) {
            d_window.remove(unit, d_shapes[d_span + other]);
        }
    }
    unit.clear(width);
    const path before = count > 0 ? d_paths[count - 1] : path{0, 1, 0};
    const auto as_near = static_cast<double>(2 * std::abs(lag) + 1); // lags to choose from
    d_paths[count] = {lag, before.left * (1 - share), before.cost + std::log(as_near)};
}

std::size_t burst_fit::pursue(const samples& x, const match& found)
{
    take_window(x, found.position, found.carrier_offset);
    for (std::size_t row = 0; row < d_shifts.size(); ++row) {
        d_shapes[row].copy_from(d_shifts[row], d_window.width());
    }
    d_window.whiten();
    d_paths.fill({0, 1, 0});
    add_path(0, 0, share_of(probe()));
    std::size_t best = 1;
    // One path may add no evidence until the next is in too, but two in a row are noise.
    for (std::size_t count = 1; count < most_paths && count <= best + 1; ++count) {
        d_window.whiten();
        long lag = 0;
        double share = 0;
        for (long each = -d_span; each <= d_span; ++each) {
            if (const double here = share_of(d_shapes[d_span + each]); here > share) {
                share = here;
                lag = each;
            }
        }
        if (share == 0) {
            break;
        }
        add_path(count, lag, share);
        best = evidence_in_noise(count + 1) > evidence_in_noise(best) ? count + 1 : best;
    }
    return best;
}

double burst_fit::evidence_in_noise(std::size_t paths) const
{
    return d_odds.evidence_in_noise(1 - d_paths[paths - 1].left, paths) - d_paths[paths - 1].cost;
}

double burst_fit::evidence_in_noise(const samples& x, const match& found)
{
    return evidence_in_noise(pursue(x, found));
}

bool burst_fit::follows_a_gap(const samples& x, const match& found) const
{
    // Over 12 symbols or more, data fall to a third of their power about once in 500 places.
    constexpr long fewest_symbols = 12;
    constexpr double step = 3;
    const auto mean_power = [&](long from, long to) {
        double energy = 0;
        for (std::size_t m = 0; m < x.size(); ++m) {
            for (long i = from; i < to; ++i) {
                energy += power_of(x[m][found.position + i]);
            }
        }
        return energy / static_cast<double>(to - from);
    };
    return reach() >= fewest_symbols * d_sps &&
           step * mean_power(-reach(), -d_sps) < mean_power(0, d_length * d_sps);
}

double burst_fit::unexplained(const samples& x, const match& found)
{
    return d_paths[pursue(x, found) - 1].left;
}

double burst_fit::evidence_of_paths(const samples& x, const match& found)
{
    double most = 0;
    for (std::size_t count = pursue(x, found); count > 1; --count) {
        const path& last = d_paths[count - 1];
        most = std::max(most, d_odds.evidence(1 - last.left, count) - last.cost);
    }
    return most;
}

// The match along one path can peak between two paths, and off their frequency. So a near miss is
// tried again half a symbol to either side, with the offset measured anew.
bool burst_fit::paths_give(double evidence, const samples& x, const match& found)
{
    const double at_first = evidence_of_paths(x, found);
    if (at_first >= evidence || at_first < evidence / 2) {
        return at_first >= evidence;
    }
    for (const long shift : {0L, -d_sps / 2, d_sps / 2}) {
        match near{found.position + shift, found.carrier_offset, 0};
        near.carrier_offset = refine_offset(x, near, pursue(x, near));
        if (evidence_of_paths(x, near) >= evidence) {
            return true;
        }
    }
    return false;
}

// To a match along one path the others are noise, so the offset is measured again on them all.
double burst_fit::refine_offset(const samples& x, const match& found, std::size_t paths)
{
    const double step = 0.5 / static_cast<double>(d_length);
    const auto explained = [&](double change) {
        pursue(x, {found.position, found.carrier_offset + change, 0});
        const auto* const least =
            std::min_element(d_paths.begin(), d_paths.begin() + paths,
                             [](const path& a, const path& b) { return a.left < b.left; });
        return 1 - least->left;
    };
    return found.carrier_offset + step * vertex(explained(-step), explained(0), explained(step));
}

// Leaves the window whitening for what the paths do not explain.
void burst_fit::whiten_residual(const samples& x, const match& found, std::size_t paths)
{
    // The residual holds some of the burst itself. What is this far below the burst is not nulled,
    // or a faint path from another direction would count as the strongest.
    constexpr double faint = 0.1;
    take_window(x, found.position, found.carrier_offset);
    const auto energy = [this] {
        double sum = 0;
        for (std::size_t m = 0; m < d_window.size(); ++m) {
            sum += d_window.energy(m);
        }
        return sum;
    };
    const double received = energy();
    for (std::size_t row = 0; row < d_shifts.size(); ++row) {
        d_shapes[row].copy_from(d_shifts[row], d_window.width());
    }
    const std::array<path, most_paths> taken = d_paths;
    for (std::size_t i = 0; i < paths; ++i) {
        add_path(i, taken[i].lag, 0);
    }
    d_paths = taken;
    // The paths also take up some of an interferer, though seldom this many times their due.
    const double by_chance = 6 * static_cast<double>(paths) / static_cast<double>(d_length);
    const double of_burst = received - (1 + by_chance) * energy();
    d_window.load(0, std::max(faint * of_burst, least_loading * received));
    d_window.whiten();
}

double burst_fit::power_at(const samples& x, std::size_t position, double carrier_offset) const
{
    const wide step = std::polar(1.0, -carrier_offset);
    std::array<wide, most_antennas> gains{};
    wide turn = 1;
    for (long k = 0; k < d_length; ++k, turn *= step) {
        const wide expected = std::conj(probe()[k]) * turn;
        for (std::size_t m = 0; m < d_window.size(); ++m) {
            gains[m] += expected * wide(x[m][position + k * d_sps]);
        }
    }
    return d_window.whitened_power(gains.data());
}

// The forward taps gather the paths that they reach, and feedback cancels later ones. Nothing
// cancels a path that comes before them. The cursor stays on the strongest path unless another
// place is clearly better by that reckoning, and then goes near the middle of what it gathers.
long burst_fit::best_cursor(std::size_t paths, long last_cursor) const
{
    std::array<double, most_paths> powers{};
    for (std::size_t i = 0; i < paths; ++i) {
        powers[i] = d_window.whitened_power(d_gains[i].data());
    }
    const double left = d_paths[paths - 1].left;
    const double noise = powers[0] * left / std::max(1 - d_paths[0].left, least_loading);
    constexpr double clearly_better = 1.4;
    const auto is_gathered = [this](long lag) {
        return lag >= -d_taps_before && lag <= d_taps_after;
    };
    // The strongest path may lie half a sample off. Its pulse's tails then look like paths, up to
    // this power at a lag of one, but the taps interpolate them away.
    const double tails = d_sps > 1 ? 0.4 * powers[0] / static_cast<double>(d_sps * d_sps) : 0;
    const auto beyond_tails = [&](std::size_t i) {
        const auto lag = static_cast<double>(d_paths[i].lag);
        return lag == 0 ? powers[i] : std::max(powers[i] - tails / (lag * lag), 0.0);
    };
    const auto sinr = [&](long cursor) {
        double gathered = 0;
        double unwanted = noise + std::numeric_limits<double>::min();
        for (std::size_t i = 0; i < paths; ++i) {
            const long lag = d_paths[i].lag - cursor;
            unwanted += lag < -d_taps_before ? beyond_tails(i) : 0;
            gathered += is_gathered(lag) ? powers[i] : 0;
        }
        return gathered / unwanted;
    };
    long first = 0;
    long last = 0;
    double best = clearly_better * sinr(0);
    for (long cursor = -d_span; cursor <= d_span; ++cursor) {
        const double here = sinr(cursor);
        first = here > best ? cursor : first;
        last = here > best || (here == best && best > 0 && last == cursor - 1) ? cursor : last;
        best = std::max(best, here);
    }
    constexpr double still_better = 1.1;
    if (sinr(last_cursor) > std::max(still_better * sinr(0), best / clearly_better)) {
        return last_cursor;
    }
    if (first == last) {
        return first;
    }
    double moment = 0;
    double gathered = 0;
    for (std::size_t i = 0; i < paths; ++i) {
        const double power = is_gathered(d_paths[i].lag - first) ? powers[i] : 0;
        moment += power * static_cast<double>(d_paths[i].lag);
        gathered += power;
    }
    return std::clamp(std::lround(moment / gathered), first, last);
}

burst_fit::placement burst_fit::place(const samples& x, match found,
                                      const std::optional<precedent>& last)
{
    const auto matched = static_cast<long>(found.position);
    found.carrier_offset = refine_offset(x, found, pursue(x, found));
    whiten_residual(x, found, pursue(x, found));
    // This is less than a pulse falls in one sample.
    const double favour = 1 + 2 / static_cast<double>(d_sps * d_sps);
    double strongest = 0;
    for (long at = matched - d_span * d_sps; at <= matched + d_span * d_sps; ++at) {
        const bool is_in_step = last && (last->age + at - matched) % d_sps == 0;
        const double power = power_at(x, at, found.carrier_offset) * (is_in_step ? favour : 1);
        if (power > strongest) {
            strongest = power;
            found.position = at;
        }
    }
    const std::size_t paths = pursue(x, found);
    whiten_residual(x, found, paths);
    const long cursor = best_cursor(paths, last ? last->cursor : 0);
    return {static_cast<long>(found.position) - matched + cursor * d_sps, cursor,
            found.carrier_offset};
}

} // namespace gr::ortho

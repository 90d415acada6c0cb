// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/burst_probe.h"

#include "dsp/arguments.h"

namespace gr::ortho
{
namespace
{

using wide = burst_probe::wide;

// In symbols.
constexpr long fewest = kernel::burst_detector::fewest_known;
constexpr long longest_probe = 64;  // the search costs the square of the length
constexpr long farthest_move = 256; // into a run, since the output waits for the probe
constexpr long widest_path_span = 8;

/// Above this likeness a shifted match could be taken for the true one.
constexpr double alike = 0.6;

struct known_run {
    long position;
    long length;
};

/// The first that is long enough, or else the longest.
known_run find_run(const burst_search& search)
{
    const auto& points = search.constellation;
    const bool zero_is_known = std::find(points.begin(), points.end(), 0.0) != points.end();
    known_run longest{0, 0};
    known_run current{0, 0};
    for (const wide symbol : search.training_sequence) {
        if (std::isfinite(std::norm(symbol)) && (zero_is_known || symbol != 0.0)) {
            ++current.length;
            longest = current.length > longest.length ? current : longest;
        } else if (longest.length >= fewest) {
            break;
        } else {
            current = {current.position + current.length + 1, 0};
        }
    }
    return longest;
}

double realness_of(const wide* symbols, std::size_t n)
{
    wide squares = 0;
    double energy = 0;
    for (std::size_t k = 0; k < n; ++k) {
        squares += symbols[k] * symbols[k];
        energy += std::norm(symbols[k]);
    }
    return energy > 0 ? std::abs(squares) / energy : 0;
}

} // namespace

bool burst_probe::exists(const burst_search& search) { return find_run(search).length >= fewest; }

burst_probe::burst_probe(const burst_search& search) : d_known(search.training_sequence)
{
    const known_run run = find_run(search);
    require(run.length >= fewest, "the preamble's length", run.length, "at least ", fewest,
            " known symbols in a row of training_sequence");
    d_position = d_run_position = run.position;
    d_length = std::min(run.length, longest_probe);
    for (wide& symbol : d_known) {
        symbol = std::isfinite(std::norm(symbol)) ? symbol : 0;
    }
    move_off_periodic_part(run.length);

    double energy = 0;
    for (long k = 0; k < d_length; ++k) {
        energy += std::norm((*this)[k]);
    }
    require(energy > 0, "the preamble's power", energy, "above 0");
    for (wide& symbol : d_known) {
        symbol *= std::sqrt(static_cast<double>(d_length) / energy);
    }
    d_path_span = std::min({widest_path_span, d_length / 4, (shortest_period() - 1) / 2});
    d_realness = realness_of(&d_known[d_position], d_length) *
                 realness_of(search.constellation.data(), search.constellation.size());
}

wide burst_probe::operator[](long symbol) const
{
    const long index = d_position + symbol;
    return index >= 0 && index < static_cast<long>(d_known.size()) ? d_known[index] : 0;
}

double burst_probe::likeness(long lag, double carrier_offset) const
{
    const wide step = std::polar(1.0, -carrier_offset);
    wide turn = 1;
    wide match = 0;
    double own = 0;
    double other = 0;
    for (long k = 0; k < d_length; ++k, turn *= step) {
        match += std::conj((*this)[k]) * (*this)[k + lag] * turn;
        own += std::norm((*this)[k]);
        other += std::norm((*this)[k + lag]);
    }
    return own * other > 0 ? std::norm(match) / (own * other) : 0;
}

// More than the probe's length if it has none.
long burst_probe::shortest_period() const
{
    long lag = 1;
    while (lag <= d_length && std::max(likeness(lag), likeness(-lag)) < alike) {
        ++lag;
    }
    return lag;
}

// A tone or a dotting pattern before a sync word tells no time, so the probe moves on to where the
// run is least like its own shifts.
void burst_probe::move_off_periodic_part(long run_length)
{
    constexpr double clearly_less = 0.9;
    const auto ambiguity = [this] {
        double most = 0;
        for (long lag = 1; lag <= d_length; ++lag) {
            most = std::max({most, likeness(lag), likeness(-lag)});
        }
        return most;
    };
    double least = ambiguity();
    long best = d_position;
    for (long move = std::min(run_length - d_length, farthest_move);
         move > 0 && (least >= alike || best != d_run_position); move -= 4) {
        d_position = d_run_position + move;
        if (const double here = ambiguity(); here < clearly_less * least) {
            least = here;
            best = d_position;
        }
    }
    d_position = best;
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/response_fit.h"

namespace gr::ortho
{
namespace
{

constexpr std::array<long, 9> reaches{0, 1, 2, 3, 4, 6, 8, 12, 16}; // taps to either side
// A fractional delay is not defined at half the sample rate, where aliases also meet.
constexpr double highest_frequency = 0.96 * M_PI;
// Receivers' ripple stays far under 3 dB, so a band this far over the median has more in it.
constexpr double loud_above = 2;
// Segments that are a little out of step leave up to this part of a clean source unshared.
constexpr double leakage = 3e-4;
// Noise alone passes 9 times the median of its squared misfit in one band of 500.
constexpr double misfit_limit = 9;
// A Hann window spreads a station over this many bands to either side.
constexpr long spread = 2;
// A prior of about 3% on each tap. It keeps the response flat where there is no signal to fit.
constexpr double tap_loading = 2000;
constexpr double least_tap_power = 1e-8;
// Each tap fitted to mere noise lowers the weighted misfit by 2, as neighbouring bands overlap.
// It must earn twice that, and a response as a whole something more.
constexpr double cost_of_a_tap = 4;
constexpr double cost_of_a_response = 16;
// Under the limit for dropping one, as a station's bands come in a run and are not each a surprise.
constexpr double cost_of_a_dropped_band = 6;

double cost_of(long reach)
{
    return reach > 0 ? cost_of_a_response + cost_of_a_tap * 2 * static_cast<double>(reach) : 0;
}

// A segment must be much longer than the filter that is measured with it.
std::size_t reaches_for(std::size_t bands)
{
    return std::upper_bound(reaches.begin(), reaches.end(), static_cast<long>(bands / 8)) -
           reaches.begin();
}

} // namespace

response_fit::response_fit(std::size_t count)
    : bands(count), d_steps(reaches_for(count)), d_circle(count), d_misfits(count), d_sorted(count),
      d_normal(response_taps, response_taps), d_sides(3, response_taps), d_solver(response_taps)
{
    for (std::size_t i = 0; i < count; ++i) {
        d_circle[i] = std::polar(1.0, frequency(i) + M_PI);
    }
    // The Fourier series of w, under a window that holds it to a few percent in 92% of the band.
    for (long lag = 1; lag <= middle; ++lag) {
        const double edge = static_cast<double>(lag) / (middle + 1);
        const double window = 0.6 + 0.4 * std::cos(M_PI * edge);
        d_tilt_taps[lag - 1] = (lag % 2 == 1 ? window : -window) / static_cast<double>(lag);
    }
}

double response_fit::frequency(std::size_t index) const
{
    return M_PI * (2 * static_cast<double>(index) / static_cast<double>(bands.size()) - 1);
}

response_fit::complex response_fit::turn(std::size_t index, long lag) const
{
    // The count is a power of two, so unsigned wrapping keeps the remainder right.
    return d_circle[((index - bands.size() / 2) * lag) & (bands.size() - 1)];
}

bool response_fit::is_inside(std::size_t index) const
{
    return std::abs(frequency(index)) < highest_frequency;
}

double response_fit::weight(std::size_t index) const
{
    const bool is_used = !bands[index].is_foreign && is_inside(index);
    return is_used ? bands[index].weight : 0;
}

response_fit::complex response_fit::model(std::size_t index) const
{
    complex sum = d_tilt * frequency(index);
    for (long lag = -middle; lag <= middle; ++lag) {
        sum += times(d_taps[middle + lag], turn(index, -lag));
    }
    return d_gain * std::polar(1.0, -frequency(index) * d_delay) * sum;
}

bool response_fit::mark_loud_bands()
{
    const auto median = [this](double band::*member) {
        d_sorted.clear();
        for (const band& each : bands) {
            if (each.weight > 0) {
                d_sorted.push_back(each.*member);
            }
        }
        return median_of(d_sorted);
    };
    const double usual_power = median(&band::power);
    const double usual_weight = median(&band::weight);
    const double usual_unshared = median(&band::unshared) + leakage * usual_power;
    for (band& each : bands) {
        // A station too weak to raise the power still stands out over the receivers' noise.
        each.is_mixed =
            each.weight > 0 &&
            each.unshared > loud_above * usual_unshared * std::max(each.power / usual_power, 1.0);
        each.is_foreign = each.is_loud =
            each.is_mixed || (each.weight > 0 && each.power > loud_above * usual_power);
        // A strong station is the most coherent thing in the band, and must not outvote the rest.
        each.weight = std::min(each.weight, 2 * usual_weight);
    }
    widen_foreign_bands();
    int used = 0;
    for (std::size_t i = 0; i < bands.size(); ++i) {
        used += weight(i) > 0 ? 1 : 0;
    }
    return used >= 4;
}

void response_fit::widen_foreign_bands()
{
    const auto count = static_cast<long>(bands.size());
    long last = -count;
    for (long i = 0; i < count; ++i) {
        if (bands[i].is_foreign) {
            last = i;
            for (long before = std::max(0L, i - spread); before < i; ++before) {
                bands[before].is_foreign = true;
            }
        }
        bands[i].is_foreign = i - last <= spread;
    }
}

void response_fit::search_delay()
{
    d_gain = 0;
    for (int tenths = -20; tenths <= 20; ++tenths) {
        const double delay = tenths / 10.0;
        const complex step = std::polar(1.0, (frequency(1) - frequency(0)) * delay);
        complex phasor = std::polar(1.0, frequency(0) * delay);
        complex sum;
        double total = 0;
        for (std::size_t i = 0; i < bands.size(); ++i, phasor = times(phasor, step)) {
            sum += weight(i) * times(bands[i].ratio, phasor);
            total += weight(i);
        }
        if (std::abs(sum) >= std::abs(d_gain) * total) {
            d_gain = sum / total;
            d_delay = delay;
        }
    }
}

// One Gauss-Newton step. With the present gain and delay taken out, and a small further delay e,
//   ratio(w) = sum over k of c(k) exp(-j w k) - j w (e + j tilt).
// The last term is found first, from the Schur complement. It takes up the step between the two
// ends of the band, for which the taps alone would need long tails.
void response_fit::refine(long reach)
{
    const long size = 2 * reach + 1;
    const auto taps = d_sides[0];
    const auto ramp = d_sides[1];
    const auto taps_for_ramp = d_sides[2];
    d_sides.clear();
    std::array<complex, response_taps> toeplitz{};
    complex along_ramp;
    double ramp_energy = 0;
    for (std::size_t i = 0; i < bands.size(); ++i) {
        const double w = weight(i);
        const complex ratio = bands[i].ratio * std::polar(1.0, frequency(i) * d_delay) / d_gain;
        const complex slope(0, -frequency(i));
        for (long k = 0; w > 0 && k < size; ++k) {
            toeplitz[k] += w * turn(i, k);
            taps.set(k, taps[k] + w * times(ratio, turn(i, k - reach)));
            ramp.set(k, ramp[k] + w * times(slope, turn(i, k - reach)));
        }
        along_ramp += w * times(std::conj(slope), ratio);
        ramp_energy += w * power_of(slope);
    }
    // The solver takes the last `size` rows and columns.
    const long first = static_cast<long>(response_taps) - size;
    for (long column = 0; column < size; ++column) {
        for (long row = column; row < size; ++row) {
            const double loading =
                row == column && row != reach ? d_loadings[middle - reach + row] : 0;
            d_normal[first + column].set(first + row, toeplitz[row - column] + loading);
        }
    }
    if (!d_solver.factor(d_normal, 1e-9, first)) {
        return;
    }
    taps_for_ramp.copy_from(ramp, size);
    d_solver.solve(taps);
    d_solver.solve(taps_for_ramp);
    for (long k = 0; k < size; ++k) {
        along_ramp -= times(std::conj(ramp[k]), taps[k]);
        ramp_energy -= times(std::conj(ramp[k]), taps_for_ramp[k]).real();
    }
    const complex further(
        ramp_energy > 0 ? std::clamp(along_ramp.real() / ramp_energy, -0.3, 0.3) : 0,
        reach > 0 ? along_ramp.imag() / (std::abs(ramp_energy) + tap_loading) : 0);
    const complex centre = taps[reach] - further * taps_for_ramp[reach];
    if (!(std::abs(centre) > 0.1)) {
        return; // no band was left to fit
    }
    d_taps.fill(0);
    for (long k = 0; k < size; ++k) {
        d_taps[middle - reach + k] = (taps[k] - further * taps_for_ramp[k]) / centre;
    }
    d_taps[middle] = 1;
    d_gain *= centre;
    d_delay += further.real();
    d_tilt = further.imag() / centre;
}

// Adaptive ridge regression: each tap's prior is its own size. One that is no larger than its
// noise goes to zero, and the others stay nearly as they are.
void response_fit::prune(long reach)
{
    for (int pass = 0; pass < 3; ++pass) {
        for (std::size_t k = 0; k < response_taps; ++k) {
            d_loadings[k] = 1 / (power_of(d_taps[k]) + least_tap_power);
        }
        refine(reach);
    }
}

void response_fit::move_tilt_into_taps()
{
    for (long lag = 1; lag <= middle; ++lag) {
        const complex tap = d_tilt * complex(0, d_tilt_taps[lag - 1]);
        d_taps[middle + lag] += tap;
        d_taps[middle - lag] -= tap;
    }
    d_tilt = 0;
}

void response_fit::mark_foreign_bands()
{
    d_sorted.clear();
    for (std::size_t i = 0; i < bands.size(); ++i) {
        d_misfits[i] = misfit(i);
        if (is_inside(i) && bands[i].weight > 0 && !bands[i].is_loud) {
            d_sorted.push_back(d_misfits[i]);
        }
    }
    // Ripple that is not yet fitted widens the limit, but a loud band gets no such benefit. A
    // mixed band has so low a weight that its misfit tells nothing, and one at the edge has none.
    const double limit = misfit_limit * std::max(median_of(d_sorted), 1.0);
    for (std::size_t i = 0; i < bands.size(); ++i) {
        const bool is_past_clearing = bands[i].is_mixed || (bands[i].is_loud && !is_inside(i));
        bands[i].is_foreign =
            is_past_clearing || d_misfits[i] > (bands[i].is_loud ? misfit_limit : limit);
    }
    widen_foreign_bands();
}

double response_fit::misfit(std::size_t index) const
{
    return is_inside(index)
               ? bands[index].weight * power_of((bands[index].ratio - model(index)) / d_gain)
               : 0;
}

long response_fit::choose_reach()
{
    long best = 0;
    double least = HUGE_VAL;
    for (std::size_t step = 0; step < d_steps; ++step) {
        refine(reaches[step]);
        refine(reaches[step]);
        double cost = cost_of(reaches[step]);
        for (std::size_t i = 0; i < bands.size(); ++i) {
            cost += bands[i].is_foreign ? 0 : misfit(i);
        }
        if (cost < least) {
            least = cost;
            best = reaches[step];
        }
    }
    refine(best);
    return best;
}

double response_fit::attempt(dropping which)
{
    mark_loud_bands();
    d_taps.fill(0);
    d_taps[middle] = 1;
    d_tilt = 0;
    d_loadings.fill(tap_loading);
    search_delay();
    for (std::size_t step = 0; which == dropping::any_that_disagree && step < d_steps; ++step) {
        refine(reaches[step]);
        mark_foreign_bands();
    }
    const long reach = choose_reach();
    prune(reach);
    double cost = cost_of(reach);
    for (std::size_t i = 0; i < bands.size(); ++i) {
        cost += std::min(misfit(i), bands[i].is_foreign ? cost_of_a_dropped_band : HUGE_VAL);
    }
    return cost;
}

bool response_fit::solve()
{
    if (!mark_loud_bands()) {
        return false;
    }
    double cost = attempt(dropping::any_that_disagree);
    const auto is_doubted = [](const band& each) { return each.is_foreign && !each.is_loud; };
    if (std::any_of(bands.begin(), bands.end(), is_doubted)) {
        const double trusting = attempt(dropping::only_loud);
        cost = trusting < cost ? trusting : attempt(dropping::any_that_disagree);
    }
    move_tilt_into_taps();
    return std::isfinite(cost);
}

} // namespace gr::ortho

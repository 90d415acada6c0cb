// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/symbol_selector.h"

#include "dsp/clean_sample.h"
#include "receive/symbol_quality.h"

#include <utility>

namespace gr::ortho
{
namespace
{

using wide = std::complex<double>;

// Evidence is the logarithm of the ratio of the two errors, summed over frames. The equalizer's
// feedback flatters it a little, and much more when it is not locked.
constexpr double decisive = 0.2;
constexpr double locked_handicap = 0.02;
constexpr double flattery = 0.1; // more, for each unit of the error
constexpr double unlocked_handicap = 0.7;
constexpr double made_up_cost = 5;
// With this share of the error at which decisions fail, none is wrong, and nothing is compared.
constexpr double sure = 0.06;
constexpr std::int64_t farthest_lag = 6;
// Streams that share less of their power than this do not show how they lie on each other.
constexpr double alike = 0.4;
constexpr double comparable = 1.5; // errors, as a ratio
// A level that changes by more than this factor in one frame is another signal's.
constexpr double level_step = 1.5;
constexpr double level_smoothing = 1.0 / 8;

// The sum of the decisions' squared autocorrelation coefficients.
double predictability(const symbol_selector::symbols& frame)
{
    const auto at = [&](std::size_t lag) {
        std::complex<float> sum;
        for (std::size_t k = lag; k < frame.decisions.size(); ++k) {
            sum += times(frame.decisions[k], std::conj(frame.decisions[k - lag]));
        }
        return power_of(wide(sum));
    };
    double total = 0;
    for (std::size_t lag = 1; lag <= farthest_lag; ++lag) {
        total += at(lag);
    }
    return total / (at(0) + silent_power);
}

wide correlation(const symbol_selector::symbols& one, const symbol_selector::symbols& other)
{
    wide match;
    double energy = silent_power;
    double other_energy = silent_power;
    for (std::size_t k = 0; k < one.soft.size(); ++k) {
        match += times(wide(one.soft[k]), std::conj(wide(other.soft[k])));
        energy += power_of(wide(one.soft[k]));
        other_energy += power_of(wide(other.soft[k]));
    }
    return match / std::sqrt(energy * other_energy);
}

template <class Symbols>
double level_of(const Symbols& symbols)
{
    double square = 0;
    double fourth = 0;
    for (const wide symbol : symbols) {
        square += power_of(symbol);
        fourth += power_of(symbol) * power_of(symbol);
    }
    return square > silent_power ? fourth / square : 0;
}

} // namespace

symbol_selector::symbol_selector(const receiver_layout& layout)
    : d_points(layout.constellation), d_size(d_points.points().size()),
      d_level_wanted(level_of(layout.constellation)), d_axis(axis_of(layout.constellation)),
      d_is_trained(!layout.training_sequence.empty())
{
    reset();
}

void symbol_selector::reset()
{
    d_streams = {};
    d_active = d_is_trained ? equalized : filtered;
    d_evidence = d_level = 0;
    d_was_locked = d_have_agreed = false;
}

// The share of the symbols that their decisions do not explain. Each run counts by its power, so
// that the noise beside a burst does not. Nor does what lies off the axis of real points.
double symbol_selector::error_of(const symbols& frame) const
{
    constexpr std::int64_t run = 16;
    double soft = 0;
    double match = 0;
    double decided = 0;
    for (std::int64_t first = 0; first < length; first += run) {
        double power = 0;
        double own_match = 0;
        double own_decided = 0;
        for (std::int64_t k = first; k < first + run; ++k) {
            const float along = times(frame.soft[k], std::conj(d_axis)).real();
            power += d_axis == sample{} ? power_of(frame.soft[k]) : along * along;
            own_match += times(frame.soft[k], std::conj(frame.decisions[k])).real();
            own_decided += power_of(frame.decisions[k]);
        }
        soft += power * power;
        match += power * own_match;
        decided += power * own_decided;
    }
    return match > 0 ? std::max(1e-6, 1 - match / soft * match / decided) : 1;
}

void symbol_selector::follow_level(const symbols& frame)
{
    const double level = level_of(frame.soft);
    const bool is_same = level < level_step * d_level && d_level < level_step * level;
    d_level += (level - d_level) * (is_same ? level_smoothing : 1);
}

void symbol_selector::read(source from, const equalizer_driver& driver, std::int64_t first)
{
    auto& [lag, turn, frame] = d_streams.at(from);
    sample gain = turn;
    if (from == equalized) {
        driver.read_equalized(first + lag, frame.soft.data(), frame.decisions.data());
        if (turn == sample{1}) {
            return;
        }
    } else {
        driver.read_filtered(first, lag, frame.soft.data());
        follow_level(frame);
        // In noise this shrinks the symbols about as much as least squares does.
        gain *= static_cast<float>(d_level > 0 ? std::sqrt(d_level_wanted / d_level) : 0);
    }
    for (std::int64_t k = 0; k < length; ++k) {
        const sample soft = frame.soft[k] = times(frame.soft[k], gain);
        frame.decisions[k] =
            soft == sample{} ? soft : sample(d_points.nearest(wide(soft) * (1 / d_size)) * d_size);
    }
}

void symbol_selector::switch_to(source next, const equalizer_driver& driver, std::int64_t first)
{
    stream& incoming = d_streams.at(next);
    symbols& frame = incoming.frame;
    double best = alike;
    for (std::int64_t lag = -farthest_lag; lag <= farthest_lag; ++lag) {
        if (next == equalized) {
            driver.read_equalized(first + lag, frame.soft.data(), frame.decisions.data());
        } else {
            driver.read_filtered(first, lag, frame.soft.data());
        }
        if (const wide match = correlation(chosen(), frame); power_of(match) > best) {
            best = power_of(match);
            incoming.lag = lag;
            incoming.turn = std::polar(1.0, d_points.nearest_turn(std::arg(match)));
        }
    }
    read(next, driver, first);
    d_active = next;
}

// In an open eye the front end, which looks both ways, slips much less than the equalizer does.
void symbol_selector::mend_slip(const equalizer_driver& driver, std::int64_t first)
{
    const wide match = correlation(d_streams[filtered].frame, d_streams[equalized].frame);
    const bool agree = power_of(match) > alike && d_points.nearest_turn(std::arg(match)) == 0;
    if (d_have_agreed && !agree && d_active == equalized) {
        d_active = filtered;
        switch_to(equalized, driver, first);
    }
    d_have_agreed = d_have_agreed || agree;
}

void symbol_selector::select(const equalizer_driver& driver, std::int64_t first)
{
    read(d_active, driver, first);
    const equalizer_driver::frame_record& record = driver.record(first / length);
    const bool has_locked = !std::exchange(d_was_locked, record.is_locked) && record.is_locked;
    if (d_is_trained || !(record.is_locked || record.front.is_clear)) {
        d_evidence = 0;
        d_have_agreed = false;
        return;
    }
    std::array<double, 2> errors{};
    errors.at(d_active) = error_of(chosen());
    if (d_active == equalized && record.is_locked &&
        errors[equalized] < sure * d_points.usable_mse()) {
        d_evidence = decisive;
        d_have_agreed = false;
        return;
    }
    const source other = d_active == equalized ? filtered : equalized;
    read(other, driver, first);
    errors.at(other) = error_of(d_streams.at(other).frame);
    // What the equalizer makes up from its own past decisions looks like signal, and is error.
    const double made_up =
        predictability(d_streams[equalized].frame) - predictability(d_streams[filtered].frame);
    errors[equalized] *= 1 + made_up_cost * std::max(made_up, 0.0);
    if (record.front.is_clear && errors[filtered] < comparable * errors[equalized]) {
        mend_slip(driver, first);
    } else {
        d_have_agreed = false;
    }
    const double handicap =
        record.is_locked ? locked_handicap + flattery * errors[filtered] : unlocked_handicap;
    d_evidence = has_locked ? 0 : d_evidence;
    d_evidence += std::log(errors[filtered] / errors[equalized]) - handicap;
    // Without a carrier the filter's symbols turn, however well a few of them happen to fit.
    d_evidence = record.front.has_carrier ? std::clamp(d_evidence, -decisive, decisive) : decisive;
    if (d_evidence == (other == equalized ? decisive : -decisive)) {
        switch_to(other, driver, first);
    }
}

} // namespace gr::ortho

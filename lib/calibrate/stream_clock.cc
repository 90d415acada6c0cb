// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/stream_clock.h"

#include "dsp/arguments.h"

#include <utility>

namespace gr::ortho
{
namespace
{

// A decimating filter passes rx_rate on unscaled. A radio takes a rate within about 2% of the one
// asked for, so a ratio that near a whole number is that number, and the tag gives the exact rate.
double decimation_between(double radio_rate, double given_rate)
{
    const double ratio = radio_rate / given_rate;
    const bool is_whole = std::abs(ratio - std::round(ratio)) < 0.02 * ratio;
    return std::max(is_whole ? std::round(ratio) : ratio, 1.0);
}

} // namespace

stream_clock::stream_clock(std::size_t inputs, std::optional<double> sample_rate)
    : d_given_rate(sample_rate), d_last(inputs), d_noted(inputs), d_lost(inputs)
{
}

void stream_clock::note_time(std::size_t input, const std::vector<double>& seconds_and_fraction)
{
    require(seconds_and_fraction.size() == 2, "its length", seconds_and_fraction.size(),
            "2: whole seconds and a fraction");
    require_finite("its value", seconds_and_fraction);
    d_noted[input] = stamp{0, seconds_and_fraction[0], seconds_and_fraction[1]};
}

void stream_clock::note_rate(double rate)
{
    require_within("its value", rate, 1e-6, 1e15);
    d_noted_rate = d_noted_rate.value_or(rate);
}

double stream_clock::loss(const stamp& last, const stamp& next) const
{
    const double rate = d_radio_rate ? *d_radio_rate / d_decimation : d_given_rate.value_or(0);
    const double elapsed = (next.seconds - last.seconds) + (next.fraction - last.fraction);
    return elapsed * rate - static_cast<double>(next.item - last.item);
}

const std::vector<long>& stream_clock::settle(std::uint64_t item)
{
    const auto rate = std::exchange(d_noted_rate, std::nullopt);
    if (rate && !d_radio_rate) { // the first also tells what the rate has been
        d_radio_rate = rate;
        d_decimation = decimation_between(*rate, d_given_rate.value_or(*rate));
    }
    const bool has_rate = d_radio_rate || d_given_rate;
    d_lacks_rate = false;
    for (std::size_t input = 0; input < d_last.size(); ++input) {
        auto next = std::exchange(d_noted[input], std::nullopt);
        auto& last = d_last[input];
        d_lost[input] = 0;
        if (next) {
            next->item = item;
            d_lacks_rate = d_lacks_rate || (last && !has_rate);
            if (last && has_rate) {
                // Time passed, but too little for the items: the radio's rate was the true one.
                const double lost = loss(*last, *next);
                const auto items = static_cast<double>(item - last->item);
                d_decimation = lost < -0.01 * items - 1 && lost > -items ? 1 : d_decimation;
                d_lost[input] = std::lround(std::clamp(loss(*last, *next), -1e14, 1e14));
            }
            last = next;
        } else if (last && rate && d_radio_rate && *rate != *d_radio_rate) {
            // The old rate held up to here.
            last->fraction += static_cast<double>(item - last->item) * d_decimation / *d_radio_rate;
            last->item = item;
        }
    }
    d_radio_rate = rate ? rate : d_radio_rate;
    return d_lost;
}

} // namespace gr::ortho

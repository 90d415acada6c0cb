// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/calibration_book.h"

#include "dsp/arguments.h"

namespace gr::ortho
{

calibration ideal_calibration(std::size_t inputs)
{
    using numbers = std::vector<std::complex<double>>;
    calibration made{std::vector<double>(inputs), numbers(inputs), std::vector<double>(inputs),
                     std::nullopt, std::vector<numbers>(inputs, numbers(response_taps))};
    make_ideal(made);
    return made;
}

void make_ideal(calibration& any)
{
    for (std::size_t input = 0; input < any.delays.size(); ++input) {
        any.delays[input] = any.quality[input] = 0;
        any.gains[input] = 1;
        std::fill(any.responses[input].begin(), any.responses[input].end(), 0);
        any.responses[input][response_taps / 2] = 1;
    }
    any.frequency.reset();
}

calibration checked(calibration given, const calibrator_layout& layout)
{
    const auto inputs = static_cast<std::size_t>(layout.num_inputs);
    if (given.responses.empty()) {
        given.responses.assign(inputs, {1});
    }
    for (const std::size_t length :
         {given.delays.size(), given.gains.size(), given.quality.size(), given.responses.size()}) {
        require(length == inputs, "the calibration's number of inputs", length, inputs);
    }
    for (std::size_t input = 0; input < inputs; ++input) {
        require(std::abs(given.delays[input]) <= layout.max_delay, "a delay", given.delays[input],
                "within max_delay, ", layout.max_delay);
        require_within("the size of a gain", std::abs(given.gains[input]), 1e-6, 1e6);
        require_within("a quality", given.quality[input], 0, 1);
        auto& taps = given.responses[input];
        require(taps.size() % 2 == 1 && taps.size() <= response_taps, "the length of a response",
                taps.size(), "odd, and at most ", response_taps);
        double energy = 0;
        for (const auto tap : taps) {
            energy += std::norm(tap);
        }
        require_within("the energy of a response", energy, 0.01, 1e4);
        taps.insert(taps.begin(), (response_taps - taps.size()) / 2, 0);
        taps.resize(response_taps);
    }
    require_within("frequency", given.frequency.value_or(0), 0, 1e15);
    return given;
}

bool is_matched(const calibration& any, std::size_t input)
{
    return any.quality[input] >= least_quality ||
           *std::max_element(any.quality.begin(), any.quality.end()) < least_quality;
}

bool is_same_frequency(double a, double b) { return std::abs(a - b) <= 1e-6 * a; }

void calibration_book::file(const calibration_entry& entry)
{
    if (!entry.values.frequency) {
        return;
    }
    if (const auto* old = find(*entry.values.frequency)) {
        d_entries.erase(d_entries.begin() + (old - d_entries.data()));
    } else if (d_entries.size() == capacity) {
        d_entries.erase(d_entries.begin());
    }
    d_entries.push_back(entry);
}

const calibration_entry* calibration_book::find(double frequency) const
{
    const auto found = std::find_if(d_entries.begin(), d_entries.end(), [=](const auto& each) {
        return is_same_frequency(each.values.frequency.value_or(-1), frequency);
    });
    return found == d_entries.end() ? nullptr : &*found;
}

void calibration_book::forget_measured()
{
    const auto is_measured = [](const calibration_entry& each) { return each.source.has_value(); };
    d_entries.erase(std::remove_if(d_entries.begin(), d_entries.end(), is_measured),
                    d_entries.end());
}

} // namespace gr::ortho

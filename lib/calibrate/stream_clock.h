// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::ortho
{

/// Turns rx_time and rx_rate tags into the samples that each input lost. UHD and Soapy have no tag
/// for an overflow: they stamp the time again.
class stream_clock
{
public:
    stream_clock(std::size_t inputs, std::optional<double> sample_rate);

    /// These note a tag of the present item, in any order. They throw to refuse it.
    void note_time(std::size_t input, const std::vector<double>& seconds_and_fraction);
    void note_rate(double rate);
    /// Returns what each input lost just before this item.
    const std::vector<long>& settle(std::uint64_t item);
    /// Whether that item had a second stamp on some input, and no rate to judge it by.
    bool lacks_rate() const { return d_lacks_rate; }

private:
    struct stamp {
        std::uint64_t item;
        double seconds;
        double fraction;
    };

    double loss(const stamp& last, const stamp& next) const;

    std::optional<double> d_given_rate;
    std::optional<double> d_radio_rate;
    double d_decimation = 1; // between the radio and here
    std::vector<std::optional<stamp>> d_last;
    std::vector<std::optional<stamp>> d_noted;
    std::optional<double> d_noted_rate;
    std::vector<long> d_lost;
    bool d_lacks_rate = false;
};

} // namespace gr::ortho

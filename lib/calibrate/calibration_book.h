// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "calibrate/wideband_meter.h"

namespace gr::ortho
{

/// Of receivers that do not differ, with a quality of 0.
calibration ideal_calibration(std::size_t inputs);
/// The same in place, with no allocation.
void make_ideal(calibration& any);
/// Checks a user's calibration, and pads its responses to their full length.
calibration checked(calibration given, const calibrator_layout& layout);

/// False for an input that had no common signal while others had.
bool is_matched(const calibration& any, std::size_t input);
/// Radios round a frequency, so a part in a million is no difference.
bool is_same_frequency(double a, double b);

struct calibration_entry {
    calibration values;
    /// What it was measured on. A calibration that the user gave has none.
    std::optional<source_kind> source;
};

/// A calibration for each frequency.
class calibration_book
{
public:
    /// When it is full, the one that was filed longest ago goes.
    static constexpr std::size_t capacity = 4096;

    /// Replaces any at its frequency. One with no frequency is not kept.
    void file(const calibration_entry& entry);
    /// Null if there is none.
    const calibration_entry* find(double frequency) const;
    const std::vector<calibration_entry>& entries() const { return d_entries; }

    void forget_measured();
    void clear() { d_entries.clear(); }

private:
    std::vector<calibration_entry> d_entries;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/api.h>
#include <gnuradio/ortho/kernel/direction.h>

#include <complex>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace gr::ortho
{

/// The one description of a member of a settings struct, whose initializer is the default. Each
/// such struct lists them in describe(). Validation, `cmd` keys, Python's keywords, setters and
/// help all follow from that list, and a test holds the GRC definitions against it.
struct ORTHO_API setting {
    /// An optional that is unset leaves the choice to the kernel. With no member, the setting is
    /// an array that the block's binding reads itself.
    using member_pointer =
        std::variant<std::monostate, bool*, long*, double*, std::string*, std::optional<bool>*,
                     std::optional<long>*, std::optional<double>*, std::vector<long>*,
                     std::vector<std::complex<double>>*, std::vector<direction>*>;

    /// For a number, or for each integer of a list.
    struct interval {
        double low;
        double high;
        bool has_low = true;
        bool has_high = true;
    };

    setting(const char* its_name, member_pointer its_member, const char* its_meaning);

    setting& in(const char* its_unit);
    /// low <= value <= high
    setting& within(double low, double high);
    /// low < value <= high
    setting& above(double low, double high);
    /// low < value < high
    setting& between(double low, double high);
    /// Also allows 0, which turns the thing off.
    setting& or_zero();
    setting& one_of(std::initializer_list<const char*> words);
    /// It may change while the block runs, so it has a setter and a `cmd` key.
    setting& live();

    /// The range or the choices in words; empty if any value will do.
    std::string allowed() const;
    /// Throws std::invalid_argument with the name, the value and what is allowed.
    void validate() const;

    std::string name;
    member_pointer member;
    std::string meaning;
    std::string unit;
    std::optional<interval> range;
    bool allows_zero = false;
    std::vector<std::string> choices;
    bool is_live = false;
};

using setting_list = std::vector<setting>;

ORTHO_API setting_list operator+(setting_list first, const setting_list& second);

/// Checks each setting on its own. Rules that tie settings together are the struct's or kernel's.
template <class Settings>
void validate_each(Settings settings)
{
    for (const setting& each : settings.describe()) {
        each.validate();
    }
}

} // namespace gr::ortho

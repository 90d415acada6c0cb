// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/setting.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

namespace
{

/// Visits a setting's member.
struct checker {
    const setting& described;

    template <class Number>
    void check(Number value) const
    {
        if (!described.range) {
            return;
        }
        const auto [low, high, has_low, has_high] = *described.range;
        const auto number = static_cast<double>(value);
        const bool inside =
            (has_low ? number >= low : number > low) && (has_high ? number <= high : number < high);
        require(inside || (described.allows_zero && number == 0), described.name, value,
                described.allowed());
    }

    void operator()(const long* value) const { check(*value); }
    void operator()(const double* value) const { check(*value); }
    void operator()(std::string* word) const
    {
        const auto& words = described.choices;
        require(words.empty() || std::find(words.begin(), words.end(), *word) != words.end(),
                described.name, "'" + *word + "'", described.allowed());
    }
    void operator()(std::vector<long>* values) const
    {
        for (const long value : *values) {
            check(value);
        }
    }
    template <class Value>
    void operator()(std::optional<Value>* value) const
    {
        if (*value) {
            (*this)(&**value);
        }
    }
    // These have no bounds.
    void operator()(std::monostate /*member*/) const {}
    void operator()(const void* /*member*/) const {}
};

} // namespace

setting::setting(const char* its_name, member_pointer its_member, const char* its_meaning)
    : name(its_name), member(its_member), meaning(its_meaning)
{
}

setting& setting::in(const char* its_unit)
{
    unit = its_unit;
    return *this;
}

setting& setting::within(double low, double high)
{
    range = {low, high};
    return *this;
}

setting& setting::above(double low, double high)
{
    range = {low, high, false, true};
    return *this;
}

setting& setting::between(double low, double high)
{
    range = {low, high, false, false};
    return *this;
}

setting& setting::or_zero()
{
    allows_zero = true;
    return *this;
}

setting& setting::one_of(std::initializer_list<const char*> words)
{
    choices.assign(words.begin(), words.end());
    return *this;
}

setting& setting::live()
{
    is_live = true;
    return *this;
}

std::string setting::allowed() const
{
    if (!range) {
        return choices.empty() ? "" : "one of " + listed(choices);
    }
    const char* up_to = range->has_low ? " to " : range->has_high ? " and at most " : " and below ";
    return text(allows_zero ? "0, or " : "", range->has_low ? "from " : "above ", range->low, up_to,
                range->high);
}

void setting::validate() const { std::visit(checker{*this}, member); }

setting_list operator+(setting_list first, const setting_list& second)
{
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

} // namespace gr::ortho

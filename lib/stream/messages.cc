// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/messages.h"

#include <gnuradio/ortho/kernel/sample.h>

#include "dsp/arguments.h"

namespace gr::ortho
{
namespace
{

using complex = std::complex<double>;

std::string shown(const pmt::pmt_t& value)
{
    if (!value) {
        return "missing";
    }
    const std::string whole = pmt::write_string(value);
    return whole.size() > 60 ? whole.substr(0, 60) + "..." : whole;
}

bool is_real_number(const pmt::pmt_t& value)
{
    return pmt::is_real(value) || pmt::is_integer(value) || pmt::is_uint64(value);
}

template <class Number>
std::vector<complex> widened(const std::vector<Number>& values)
{
    return {values.begin(), values.end()};
}

std::vector<complex> complex_numbers(const std::string& name, const pmt::pmt_t& value)
{
    if (pmt::is_c32vector(value)) {
        return widened(pmt::c32vector_elements(value));
    }
    if (pmt::is_c64vector(value)) {
        return pmt::c64vector_elements(value);
    }
    if (pmt::is_f32vector(value)) {
        return widened(pmt::f32vector_elements(value));
    }
    if (pmt::is_f64vector(value)) {
        return widened(pmt::f64vector_elements(value));
    }
    if (pmt::is_s32vector(value)) {
        return widened(pmt::s32vector_elements(value));
    }
    std::vector<complex> numbers;
    for (const pmt::pmt_t& item : items_of(value).value_or(std::vector{value})) {
        require(pmt::is_complex(item) || is_real_number(item), name, shown(value),
                "a flat vector of numbers");
        numbers.push_back(pmt::is_complex(item) ? pmt::to_complex(item) : as_number(name, item));
    }
    return numbers;
}

std::vector<direction> as_directions(const pmt::pmt_t& value)
{
    std::vector<direction> directions;
    if (const auto items = items_of(value)) {
        for (const pmt::pmt_t& item : *items) {
            const auto angles = as_numbers<double>("a null", item);
            require_within("the number of angles of a null", angles.size(), 1, 2);
            directions.push_back({angles[0], angles.size() > 1 ? angles[1] : 0});
        }
        return directions;
    }
    for (const double azimuth : as_numbers<double>("nulls", value)) {
        directions.push_back({azimuth, 0});
    }
    return directions;
}

} // namespace

bool as_flag(const std::string& name, const pmt::pmt_t& value)
{
    if (pmt::is_bool(value)) {
        return pmt::to_bool(value);
    }
    require(is_real_number(value) && !std::isnan(as_number(name, value)), name, shown(value),
            "true or false");
    return as_number(name, value) != 0;
}

double as_number(const std::string& name, const pmt::pmt_t& value)
{
    require(is_real_number(value), name, shown(value), "a real number");
    return pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value))
                                 : pmt::to_double(value);
}

template <class T>
std::vector<T> as_numbers(const std::string& name, const pmt::pmt_t& value)
{
    if constexpr (is_complex<T>) {
        return complex_numbers(name, value);
    } else {
        std::vector<T> parts;
        for (const complex number : complex_numbers(name, value)) {
            require(number.imag() == 0, "an entry of " + name, number, "real");
            parts.push_back(number.real());
        }
        return parts;
    }
}

template std::vector<double> as_numbers(const std::string&, const pmt::pmt_t&);
template std::vector<complex> as_numbers(const std::string&, const pmt::pmt_t&);

std::optional<std::vector<pmt::pmt_t>> items_of(const pmt::pmt_t& value)
{
    std::vector<pmt::pmt_t> items;
    if (pmt::is_vector(value) || pmt::is_tuple(value)) {
        for (std::size_t i = 0; i < pmt::length(value); ++i) {
            items.push_back(pmt::is_vector(value) ? pmt::vector_ref(value, i)
                                                  : pmt::tuple_ref(value, i));
        }
        return items;
    }
    pmt::pmt_t rest = value;
    for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        items.push_back(pmt::car(rest));
    }
    return pmt::is_null(rest) ? std::optional(items) : std::nullopt;
}

pmt::pmt_t as_vector(const std::vector<double>& values)
{
    return pmt::init_f32vector(values.size(), std::vector<float>(values.begin(), values.end()));
}

pmt::pmt_t as_vector(const std::vector<complex>& values)
{
    return pmt::init_c32vector(values.size(),
                               std::vector<std::complex<float>>(values.begin(), values.end()));
}

pmt::pmt_t with_entries(pmt::pmt_t dict,
                        std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    for (const auto& [key, value] : entries) {
        dict = pmt::dict_add(dict, pmt::intern(key), value);
    }
    return dict;
}

message_reader::message_reader(const pmt::pmt_t& message)
{
    if (message && pmt::is_pair(message) && pmt::is_symbol(pmt::car(message))) {
        insert(message);
        return;
    }
    const bool is_dict = message && (pmt::is_pair(message) || pmt::is_null(message));
    const auto pairs = is_dict ? items_of(message) : std::nullopt;
    require(pairs.has_value(), "the message", shown(message), "a dict or a (key . value) pair");
    for (const pmt::pmt_t& pair : *pairs) {
        insert(pair);
    }
}

void message_reader::insert(const pmt::pmt_t& pair)
{
    require(pmt::is_pair(pair) && pmt::is_symbol(pmt::car(pair)), "an entry", shown(pair),
            "a (key . value) pair whose key is a symbol");
    d_entries.emplace(pmt::symbol_to_string(pmt::car(pair)), pmt::cdr(pair));
}

std::optional<pmt::pmt_t> message_reader::take(const std::string& key)
{
    d_known.push_back(key);
    auto entry = d_entries.extract(key);
    return entry ? std::optional(entry.mapped()) : std::nullopt;
}

std::optional<bool> message_reader::flag(const std::string& key)
{
    const auto value = take(key);
    return value ? std::optional(as_flag(key, *value)) : std::nullopt;
}

std::optional<double> message_reader::number(const std::string& key)
{
    const auto value = take(key);
    return value ? std::optional(as_number(key, *value)) : std::nullopt;
}

std::optional<long> message_reader::integer(const std::string& key)
{
    const auto value = number(key);
    return value ? std::optional(whole_number(key, *value)) : std::nullopt;
}

void message_reader::update(const std::string& key, std::string& setting)
{
    if (const auto value = take(key)) {
        require(pmt::is_symbol(*value), key, shown(*value), "a word");
        setting = pmt::symbol_to_string(*value);
    }
}

void message_reader::update(const std::string& key, std::vector<long>& setting)
{
    if (const auto values = numbers<double>(key)) {
        setting = whole_numbers(key, *values);
    }
}

void message_reader::update(const std::string& key, std::vector<complex>& setting)
{
    setting = numbers<complex>(key).value_or(setting);
}

void message_reader::update(const std::string& key, std::vector<direction>& setting)
{
    if (const auto value = take(key)) {
        setting = as_directions(*value);
    }
}

void message_reader::update(const setting_list& settings)
{
    for (const setting& each : settings) {
        const auto update_member = [&](auto member) {
            if constexpr (std::is_pointer_v<decltype(member)>) {
                update(each.name, *member);
            }
        };
        if (each.is_live) {
            std::visit(update_member, each.member);
        }
    }
}

bool message_reader::trigger(const std::string& key)
{
    const auto value = take(key);
    return value && (!(pmt::is_bool(*value) || is_real_number(*value)) || as_flag(key, *value));
}

void message_reader::skip(std::initializer_list<const char*> keys)
{
    for (const char* key : keys) {
        d_entries.erase(key);
    }
}

void message_reader::finish() const
{
    if (!d_entries.empty()) {
        require(false, "a key", d_entries.begin()->first, "one of ", listed(d_known));
    }
}

} // namespace gr::ortho

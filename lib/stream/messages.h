// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/setting.h>
#include <pmt/pmt.h>

#include <complex>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace gr::ortho
{

/// These throw std::invalid_argument, with `name`, for a value of another kind.
bool as_flag(const std::string& name, const pmt::pmt_t& value);
double as_number(const std::string& name, const pmt::pmt_t& value);
/// From a number, or any vector, tuple or list of numbers. T is double or std::complex<double>.
template <class T>
std::vector<T> as_numbers(const std::string& name, const pmt::pmt_t& value);

/// The items of a PMT vector, tuple or list, if `value` is one.
std::optional<std::vector<pmt::pmt_t>> items_of(const pmt::pmt_t& value);

/// An f32 or c32 vector, which GNU Radio's plots and filters take.
pmt::pmt_t as_vector(const std::vector<double>& values);
pmt::pmt_t as_vector(const std::vector<std::complex<double>>& values);

pmt::pmt_t with_entries(pmt::pmt_t dict,
                        std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries);

/// The keys of a PMT dict or pair, each to be taken once. A key that is absent gives nullopt.
class message_reader
{
public:
    explicit message_reader(const pmt::pmt_t& message);

    std::optional<pmt::pmt_t> take(const std::string& key);
    std::optional<bool> flag(const std::string& key);
    std::optional<double> number(const std::string& key);
    std::optional<long> integer(const std::string& key);
    /// True if the key is there with any value but false or 0.
    bool trigger(const std::string& key);

    template <class T>
    std::optional<std::vector<T>> numbers(const std::string& key)
    {
        const auto value = take(key);
        return value ? std::optional(as_numbers<T>(key, *value)) : std::nullopt;
    }

    /// Takes the key of each live setting, and replaces its member if the key is there.
    void update(const setting_list& settings);

    /// Each replaces `setting` if the key is there.
    void update(const std::string& key, bool& setting) { setting = flag(key).value_or(setting); }
    void update(const std::string& key, long& setting) { setting = integer(key).value_or(setting); }
    void update(const std::string& key, double& setting)
    {
        setting = number(key).value_or(setting);
    }
    void update(const std::string& key, std::string& setting);
    void update(const std::string& key, std::vector<long>& setting);
    void update(const std::string& key, std::vector<std::complex<double>>& setting);
    /// From azimuths, or (azimuth, elevation) tuples.
    void update(const std::string& key, std::vector<direction>& setting);
    /// A nil value puts the setting back to its default.
    template <class Value>
    void update(const std::string& key, std::optional<Value>& setting)
    {
        const auto entry = d_entries.find(key);
        if (entry == d_entries.end() || pmt::is_null(entry->second)) {
            setting = take(key) ? std::nullopt : setting;
        } else {
            update(key, setting.emplace());
        }
    }

    std::size_t unread() const { return d_entries.size(); }
    /// Accepts these keys without reading them.
    void skip(std::initializer_list<const char*> keys);
    /// Throws if a key is left that nobody asked for.
    void finish() const;

private:
    void insert(const pmt::pmt_t& pair);

    std::map<std::string, pmt::pmt_t> d_entries;
    std::vector<std::string> d_known;
};

} // namespace gr::ortho

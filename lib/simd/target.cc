// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"

#include <gnuradio/ortho/simd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <stdexcept>

namespace gr::ortho::simd
{
namespace
{

struct named_target {
    const char* name;
    std::int64_t bits;
};

constexpr std::int64_t plain = HWY_EMU128 | HWY_SCALAR;
constexpr std::array<named_target, 5> best_first{{{"avx512", HWY_AVX3},
                                                  {"avx2", HWY_AVX2},
                                                  {"sse4", HWY_SSE4},
                                                  {"neon", HWY_NEON},
                                                  {"plain", plain}}};

std::atomic<const named_target*> forced{nullptr};

bool available(const named_target& candidate)
{
    static const std::int64_t usable = (hwy::SupportedTargets() & HWY_TARGETS) | plain;
    return (candidate.bits & usable) != 0;
}

const named_target& find(const std::string& argument, const std::string& name)
{
    const auto* found = std::find_if(best_first.begin(), best_first.end(), [&](const auto& each) {
        return each.name == name && available(each);
    });
    if (found != best_first.end()) {
        return *found;
    }
    std::string names;
    for (const std::string& each : targets()) {
        names += (names.empty() ? "" : ", ") + each;
    }
    throw std::invalid_argument(argument + " is '" + name +
                                "'; it must be a target of this CPU: " + names);
}

const named_target& current()
{
    if (const auto* chosen = forced.load()) {
        return *chosen;
    }
    const char* asked = std::getenv("ORTHO_SIMD");
    if (asked != nullptr && *asked != '\0') {
        return find("ORTHO_SIMD", asked);
    }
    return *std::find_if(best_first.begin(), best_first.end(), available);
}

} // namespace

std::vector<std::string> targets()
{
    std::vector<std::string> names;
    for (const auto& each : best_first) {
        if (available(each)) {
            names.emplace_back(each.name);
        }
    }
    return names;
}

std::string target() { return current().name; }

void set_target(const std::string& name) { forced = &find("target", name); }

std::size_t dispatch_index()
{
    hwy::ChosenTarget chosen;
    chosen.Update(current().bits);
    return chosen.GetIndex();
}

} // namespace gr::ortho::simd

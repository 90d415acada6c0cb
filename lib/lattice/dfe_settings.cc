// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_dfe.h>

#include "dsp/arguments.h"

namespace gr::ortho
{
namespace
{

void validate_points(const std::string& name, const std::vector<std::complex<double>>& points)
{
    require_within("the number of points of " + name, points.size(), 2, 4096);
    const std::string a_point = "a point of " + name;
    for (auto point = points.begin(); point != points.end(); ++point) {
        require(std::abs(*point) <= 1e9, a_point, *point, "at most 1e9 in size");
        const auto is_near = [&](auto other) { return std::abs(other - *point) < 1e-9; };
        require(std::none_of(points.begin(), point, is_near), a_point, *point,
                "different from all the others");
    }
}

} // namespace

void dfe_layout::validate() const
{
    validate_points("constellation", constellation);
    validate_each(*this);
    require(num_taps_forward > lookahead * sps, "num_taps_forward", num_taps_forward, "more than ",
            lookahead * sps, ", lookahead x sps, to reach back to the symbol that is decided");
}

void dfe_settings::validate() const
{
    require_within("the length of training_sequence", training_sequence.size(), 0, 1 << 24);
    for (const auto symbol : training_sequence) {
        if (std::abs(symbol) > 1e9) {
            require(false, "an entry of training_sequence", symbol, "a symbol, or NaN if unknown");
        }
    }
    if (!payload_constellation.empty()) {
        validate_points("payload_constellation", payload_constellation);
    }
    validate_each(*this);
    const auto known = static_cast<long>(training_sequence.size());
    require(frame_length == 0 || frame_length >= std::max(known, 1L), "frame_length", frame_length,
            "0, or at least the length of training_sequence, ", known);
}

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice_dfe.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

void dfe_layout::validate() const
{
    require_within("the number of points of constellation", constellation.size(), 2, 4096);
    for (auto point = constellation.begin(); point != constellation.end(); ++point) {
        require(std::abs(*point) <= 1e9, "a point of constellation", *point, "at most 1e9 in size");
        const auto is_near = [&](auto other) { return std::abs(other - *point) < 1e-9; };
        require(std::none_of(constellation.begin(), point, is_near), "a point of constellation",
                *point, "different from all the others");
    }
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
    validate_each(*this);
    const auto known = static_cast<long>(training_sequence.size());
    require(frame_length == 0 || frame_length >= std::max(known, 1L), "frame_length", frame_length,
            "0, or at least the length of training_sequence, ", known);
}

} // namespace gr::ortho

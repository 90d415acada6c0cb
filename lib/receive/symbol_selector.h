// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lattice/alphabet.h"
#include "receive/equalizer_driver.h"

namespace gr::ortho
{

/// Chooses, frame by frame, between the equalizer's symbols and the matched filter's own. With no
/// echoes the filter is the best receiver there is, and it has nothing to learn first. The stream
/// that takes over is moved and turned to lie on the other, so a change is no slip.
class symbol_selector
{
public:
    using sample = std::complex<float>;
    static constexpr std::int64_t length = front_frame::length;

    struct symbols {
        std::array<sample, length> soft;
        std::array<sample, length> decisions;
    };

    explicit symbol_selector(const receiver_layout& layout);

    /// Chooses for the settled frame that begins at this symbol.
    void select(const equalizer_driver& driver, std::int64_t first);
    const symbols& chosen() const { return d_streams.at(d_active).frame; }

    void reset();

private:
    enum source : std::uint8_t { filtered, equalized };

    struct stream {
        std::int64_t lag = 0;
        sample turn = 1;
        symbols frame{};
    };

    double error_of(const symbols& frame) const;
    void read(source from, const equalizer_driver& driver, std::int64_t first);
    void follow_level(const symbols& frame);
    void mend_slip(const equalizer_driver& driver, std::int64_t first);
    void switch_to(source next, const equalizer_driver& driver, std::int64_t first);

    alphabet d_points;
    double d_size;         // of the constellation
    double d_level_wanted; // its mean fourth power over its mean power
    sample d_axis;         // on which all the points lie, or else 0
    bool d_is_trained;
    std::array<stream, 2> d_streams;
    source d_active = filtered;
    double d_evidence = 0; // for the equalizer
    double d_level = 0;    // of the filter's symbols, measured likewise
    bool d_was_locked = false;
    bool d_have_agreed = false; // the two streams, since the equalizer last did clearly better
};

} // namespace gr::ortho

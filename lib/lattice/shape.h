// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::ortho
{

inline constexpr std::size_t max_lattice_channels = 130;
inline constexpr std::size_t max_lattice_order = 4096;
inline constexpr std::size_t max_lattice_cells = 1 << 18;

/// How the cells of a multichannel lattice connect (Gomes and Barroso, figures 1 and 4).
///
/// There is one stage for each tap, with a lane for each channel, longest order first, and a last
/// lane for the desired signal. The first `chains` lanes of a stage are lattice cells. The others
/// are ladder cells: they have the same forward half, fed by the last chain's backward error.
struct lattice_shape {
    struct stage {
        std::size_t block;
        std::size_t chains;
        std::size_t joined; ///< chains from this one on begin here, with backward = forward error
    };

    /// Throws std::invalid_argument for orders out of range.
    explicit lattice_shape(const std::vector<long>& given_orders);

    std::size_t channels() const { return orders.size(); }
    std::size_t lanes() const { return orders.size() + 1; }
    std::size_t blocks() const { return orders.front(); }

    /// The chain whose backward error this lane takes. Lane 0 takes it one sample late.
    static std::size_t source(const stage& at, std::size_t lane)
    {
        return lane == 0 || lane >= at.chains ? at.chains - 1 : lane - 1;
    }

    /// The lag of the input sample that the cell's backward error predicts. The exact start
    /// gives it the energy delta forgetting^-(lag + 2); this corrects the paper's equation (38).
    std::size_t lag(std::size_t index, std::size_t lane) const
    {
        return lags[index * lanes() + lane];
    }

    std::vector<std::size_t> orders;  ///< by lane
    std::vector<std::size_t> inputs;  ///< the caller's number for each lane's channel
    std::vector<std::size_t> offsets; ///< of each lane's taps, in a list of all
    std::vector<stage> stages;
    std::vector<std::size_t> lags;
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/primitives.h"

#include <bitset>
#include <cstdint>
#include <vector>

namespace gr::ortho
{

/// Kernels work through their input in chunks of at most this many samples, to stay in cache.
inline constexpr std::size_t chunk_size = 256;

inline constexpr std::size_t max_inputs = 64;
using input_set = std::bitset<max_inputs>;

/// Brings samples into a kernel: splits them, zeroes and counts the bad ones, and says which
/// instants may be learned from.
template <class T>
class input_guard
{
public:
    struct run {
        std::size_t length;
        bool learnable;
    };

    /// A bad sample stops adaptation for `span` instants, while it is in the filter's delay lines.
    input_guard(std::size_t inputs, std::size_t span);

    /// Copies in[c][first, first + n) to rows[c] + at, for n up to chunk_size.
    void admit(const T* const* in, std::size_t first, std::size_t n, const simd::split<T>* rows,
               std::size_t at);

    /// The longest stretch of the last chunk, from `from` on, that is all learnable or all not.
    run run_at(std::size_t from) const;

    /// Muted inputs come out as zeros, and their bad samples do not stop adaptation. Their
    /// energies are still measured.
    void mute(input_set inputs) { d_muted = inputs; }
    input_set muted() const { return d_muted; }

    /// Each input's energy in the last chunk.
    const std::vector<double>& energies() const { return d_energies; }
    /// How many instants of the last chunk were not silent.
    std::size_t active_instants() const { return d_active; }

    std::uint64_t bad_samples() const { return d_bad_samples; }
    void reset();

private:
    double zero_bad_samples(simd::split<T> row, bool stops_adaptation);
    void classify(const simd::split<T>* rows, std::size_t at);

    simd::primitives<T> d_simd = simd::primitives<T>::get();
    std::size_t d_span;
    std::vector<double> d_energies;
    input_set d_muted;
    std::bitset<chunk_size> d_bad;
    std::bitset<chunk_size> d_unlearnable;
    std::size_t d_length = 0;
    std::size_t d_active = 0;
    std::size_t d_holdoff = 0; // instants until the last bad sample has left the delay lines
    std::uint64_t d_bad_samples = 0;
};

} // namespace gr::ortho

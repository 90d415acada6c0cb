// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo/block_sums.h"

#include <array>

namespace gr::ortho
{

/// Follows the hum of one mains frequency in a microphone, and keeps it out of the learning. It
/// would leak into every bin, and pass for near-end talk that never pauses.
///
/// It measures the harmonics in the canceller's error once a period, over which they are
/// orthogonal. Each has a Kalman filter for its complex amplitude, and they share one for the
/// mains' phase and frequency. While there is no hum, it only listens to the lowest few.
class hum_tracker
{
public:
    /// The highest harmonic has to lie below half the sample rate.
    static constexpr double least_rate = 3000;

    hum_tracker(double sample_rate, std::size_t block_size, double frequency);

    /// Takes the hum out of a block of the microphone and of the error.
    void remove(const samples<float>& reference, const samples<float>& microphone,
                const samples<float>& error);
    /// Lets a block go by that is not to be learned from.
    void skip();
    void reset();

private:
    using complex = std::complex<double>;
    static constexpr std::size_t harmonics = 20;

    /// Amplitudes are complex, and turn with the mains' phase.
    struct harmonic {
        complex amplitude;
        double variance = 0;
        complex predicted; // the part of the amplitude that is in d_hum
        double noise = 0;  // the recent power of the innovations
        complex last_innovation;
        std::size_t repeats = 0; // innovations in a row that were nearly the same
        complex trend;           // the running sum of their directions
    };

    /// Everything that is learned.
    struct estimates {
        std::array<harmonic, harmonics> lines{};
        double phase = 0;  // of the fundamental, in the middle of the period
        double offset = 0; // of its frequency from the nominal one, in radians a period
        double phase_variance = 0;
        double covariance = 0;
        double offset_variance = 0;
        std::size_t age = 0; // in periods since hum was heard, or 0 if there is none
        // Running means, to tell whether the strongest harmonic is an echo.
        std::size_t strongest = 0;
        complex in_reference;
        double reference_energy = 0;
        double microphone_energy = 0;
    };

    void finish_period(bool is_whole);
    void listen();
    void measure();
    void predict();
    static bool persists(harmonic& line, complex innovation);
    bool may_be_echo() const;
    /// Of the first `count` harmonics.
    std::array<complex, harmonics> amplitudes_in(const samples<float>& period,
                                                 std::size_t count) const;
    void make_tables(double offset);

    simd::primitives<float> d_simd = simd::primitives<float>::get();
    block_sums d_sums = block_sums::get();
    std::size_t d_block_size;
    std::size_t d_length; // of a period
    double d_turn;        // of the nominal frequency over that length, which is rounded
    double d_table_offset = 0;
    simd::planes<float> d_cosines{harmonics, d_length};
    simd::planes<float> d_sines{harmonics, d_length};
    samples<float> d_hum{d_length};
    samples<float> d_reference{d_length};
    samples<float> d_microphone{d_length};
    samples<float> d_error{d_length};
    std::size_t d_filled = 0;
    bool d_is_whole = true; // no part of the period was skipped
    estimates d_now;
};

} // namespace gr::ortho

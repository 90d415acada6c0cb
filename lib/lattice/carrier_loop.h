// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/sample.h>

#include <algorithm>

namespace gr::ortho
{

/// A second-order phase loop. It starts wide, with about the gains of a straight-line fit to all
/// phases so far, and narrows to its bandwidth.
class carrier_loop
{
public:
    std::complex<double> phasor() const { return d_phasor; }
    double frequency() const { return d_frequency; }

    /// Moves on by a symbol that says nothing about the phase.
    void coast() { turn(d_frequency); }

    void track(double phase_error, double bandwidth)
    {
        if (bandwidth == 0) {
            d_frequency = 0;
            return;
        }
        double width = bandwidth;
        if (pull_in > bandwidth * (d_tracked + settling)) {
            width = pull_in / (d_tracked + settling);
            d_tracked += 1;
        }
        const double error = std::clamp(phase_error, -1.0, 1.0);
        d_frequency =
            std::clamp(d_frequency + width * width * error, -max_frequency, max_frequency);
        turn(d_frequency + std::min(2 * width, 0.5) * error);
    }

    /// Whether the loop is narrow enough to be corrected only once in so many symbols.
    bool can_wait(double symbols, double bandwidth) const
    {
        return symbols * bandwidth <= 0.25 &&
               (bandwidth == 0 || pull_in <= bandwidth * (d_tracked + settling));
    }
    /// The caller then turns the phasor by turn_of(frequency()) at each symbol.
    void move_to(std::complex<double> phasor) { d_phasor = phasor; }
    /// Takes the sum of those symbols' phase errors.
    void correct(double phase_errors, double bandwidth)
    {
        const double step = std::clamp(bandwidth * phase_errors, -0.25, 0.25);
        d_frequency = bandwidth == 0 ? 0
                                     : std::clamp(d_frequency + bandwidth * step, -max_frequency,
                                                  max_frequency);
        turn(2 * step);
    }

    // The loop absorbs the series' small error in angle.
    static std::complex<double> turn_of(double angle)
    {
        const double square = angle * angle;
        std::complex<double> step(1 - square * (0.5 - square * (1.0 / 24)),
                                  angle * (1 - square * (1.0 / 6)));
        if (square > 0.25) { // the next terms then pass 0.0003
            const double fourth = square * square;
            step += fourth * std::complex<double>(-square / 720, angle * (1 - square / 42) / 120);
        }
        return step;
    }

    /// Takes over another estimate: the next symbol's phasor, and radians a symbol.
    void set(std::complex<double> phasor, double frequency)
    {
        d_phasor = phasor / std::abs(phasor);
        d_frequency = std::clamp(frequency, -max_frequency, max_frequency);
    }

    /// Starts wide again, from the present phase.
    void widen() { d_frequency = d_tracked = 0; }
    /// Narrows as if it had tracked so many symbols.
    void settle(double symbols) { d_tracked = symbols; }
    void reset() { *this = {}; }

private:
    // After n symbols the loop's width is pull_in / (n + settling), until that reaches `bandwidth`.
    static constexpr double pull_in = 4;
    static constexpr double settling = 20;
    static constexpr double max_frequency = 1; // radians a symbol, as far as turn() is good

    // One Newton step restores the length.
    void turn(double angle)
    {
        d_phasor = times(d_phasor * (1.5 - 0.5 * power_of(d_phasor)), turn_of(angle));
    }

    std::complex<double> d_phasor = 1;
    double d_frequency = 0;
    double d_tracked = 0;
};

} // namespace gr::ortho

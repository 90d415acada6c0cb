// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/array_calibrator.h>

#include "dsp/cholesky.h"

#include <array>

namespace gr::ortho
{

/// The middle of some values, which it reorders. 0 if there are none.
inline double median_of(std::vector<double>& values)
{
    const auto middle = values.begin() + static_cast<long>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return values.empty() ? 0 : *middle;
}

/// Fits gain x delay x a short FIR filter to the ratio of two channels, band by band.
///
/// A station on the air reaches the antennas with other phases than the calibration source, so its
/// bands are outliers. The fit starts from the bands of ordinary power, with a plain delay and
/// gain, which cannot bend toward a station. It then adds taps step by step, and each time drops
/// the bands that disagree. Last it keeps only as many taps as the noise lets it see.
///
/// Steep ripple can be dropped that way before there are taps to follow it. So a second fit trusts
/// all bands of ordinary power, and the one that explains more is kept.
class response_fit
{
public:
    using complex = std::complex<double>;

    struct band {
        complex ratio;
        double weight = 0;   ///< 1 / the ratio's relative variance; 0 with no common signal
        double power = 0;    ///< of both channels
        double unshared = 0; ///< the power that one source cannot explain
        // solve() sets the rest.
        bool is_mixed = false;   ///< it holds more than one source
        bool is_loud = false;    ///< it is mixed, or has more power than most
        bool is_foreign = false; ///< it is left out of the fit
    };

    explicit response_fit(std::size_t count);

    /// From the lowest frequency to the highest. The caller fills them in.
    std::vector<band> bands;

    /// The delay must be within 2 samples. Returns false if too few bands have a common signal.
    bool solve();

    double delay() const { return d_delay; }
    complex gain() const { return d_gain; }
    /// Its middle tap is 1.
    const std::array<complex, response_taps>& response() const { return d_taps; }
    /// The ratio that all three give in a band.
    complex model(std::size_t index) const;

private:
    static constexpr long middle = response_taps / 2;
    enum class dropping { any_that_disagree, only_loud };

    double frequency(std::size_t index) const;
    /// exp(j frequency lag)
    complex turn(std::size_t index, long lag) const;
    bool is_inside(std::size_t index) const;
    double weight(std::size_t index) const;
    bool mark_loud_bands();
    void search_delay();
    void refine(long reach);
    void prune(long reach);
    void move_tilt_into_taps();
    void mark_foreign_bands();
    void widen_foreign_bands();
    /// The squared error of the model in a band, in units of that band's noise.
    double misfit(std::size_t index) const;
    /// Fits as many taps to either side as earn their cost, and returns that number.
    long choose_reach();
    /// A whole fit. Returns its misfit, plus the cost of its taps and of the bands that it dropped.
    double attempt(dropping which);

    std::size_t d_steps; // how many lengths of filter are tried
    double d_delay = 0;
    complex d_gain;
    std::array<complex, response_taps> d_taps{};
    complex d_tilt;                           // times the frequency, adds to the taps' response
    std::array<double, middle> d_tilt_taps{}; // the imaginary taps of a tilt, from lag 1 on
    std::array<double, response_taps>
        d_loadings{};              // 1 / the power that each tap is expected to have
    std::vector<complex> d_circle; // the roots of unity, one for each band
    std::vector<double> d_misfits;
    std::vector<double> d_sorted;
    simd::planes<complex> d_normal;
    simd::planes<complex> d_sides;
    cholesky<complex> d_solver;
};

} // namespace gr::ortho

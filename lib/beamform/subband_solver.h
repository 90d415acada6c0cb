// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/subband_signature.h"

namespace gr::ortho
{

/// The minimum-variance weights of one bin, w = R^-1 c / (c^H R^-1 c), worked out along R's
/// eigenvectors.
class subband_solver
{
public:
    using complex = std::complex<double>;

    struct problem {
        bin_covariance covariance;
        double frequency;
        const wide_bins* look; ///< a row of steering vectors for each sensor
        double norm_limit;     ///< 0 for none
    };
    /// Bins on both sides that are free of the wanted signal.
    using neighbours = std::array<bin_covariance, 2>;
    struct verdict {
        bool has_signal = false;
        bool is_limited = false; ///< the norm limit doubles the output power, or worse
        double power = 0;        ///< of the beam, on the covariance
    };

    explicit subband_solver(const subband_layout& layout);

    void aim(const subband_settings& settings) { d_signature.aim(settings); }

    /// Gives nothing if the bin is empty.
    std::optional<verdict> solve(const problem& bin);
    /// Deepens the last solution's nulls on what the neighbours share with it.
    void null_shared_interferers(const neighbours& both);
    /// Of the last solution, on its covariance.
    double output_power() const;
    /// Writes the last solution into the row of each live sensor.
    void write(const bin_covariance& where, const wide_bins* weights) const;

private:
    double weigh(double loading);
    void load_to(double max_norm);

    simd::primitives<complex> d_simd = simd::primitives<complex>::get();
    subband_spectrum d_spectrum;
    subband_spectrum d_neighbour;
    subband_signature d_signature;
    double d_max_norm = 0; // what the norm limit allows |w|^2 in this bin
    // All of these are coordinates along the eigenvectors.
    simd::planes<complex> d_constraint;
    simd::planes<complex> d_weights;
    simd::planes<complex> d_nulls;
    simd::planes<complex> d_trial;
};

} // namespace gr::ortho

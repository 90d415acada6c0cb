// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/subband_beamformer.h>

#include "beamform/subband_spectrum.h"
#include "dsp/geometry.h"
#include "simd/primitives.h"

namespace gr::ortho
{

/// Finds the wanted signal's spatial signature in one bin.
///
/// A beam cancels a strong signal that differs at all from its constraint. The signal lies in the
/// span of the strong eigenvectors, so the steering vector is projected there. But if the signal
/// is absent that would pass an interferer, so each source is first given a direction.
class subband_signature
{
public:
    using complex = std::complex<double>;

    explicit subband_signature(const subband_layout& layout);

    void aim(const subband_settings& settings);

    /// Writes the signature's coordinates along the eigenvectors, if the signal is there.
    /// `sensors` are those of the spectrum.
    bool find(const subband_spectrum& spectrum, const sensor_list& sensors, double frequency,
              wide_bins signature);

private:
    /// The first columns of the tables are directions within the pointing tolerance.
    static constexpr std::size_t candidates = 17;

    struct fit {
        std::size_t candidate;
        double held; ///< the share of its steering vector that some leading eigenvectors hold
    };

    void tabulate(double frequency);
    double estimate_gains(const subband_spectrum& spectrum);
    void project(const subband_spectrum& spectrum, const sensor_list& sensors);
    std::size_t plane_wave_rank(const subband_spectrum& spectrum) const;
    std::size_t signal_rank(const subband_spectrum& spectrum);
    std::size_t likeliest_rank(const subband_spectrum& spectrum, std::size_t least,
                               std::size_t most) const;
    bool is_among_sources(std::size_t rank, std::size_t size);
    void remove_direction(std::size_t column, std::size_t rank);

    simd::primitives<complex> d_simd = simd::primitives<complex>::get();
    bool d_in_room;
    std::vector<vector3> d_delays; // the positions about their centroid, in seconds
    vector3 d_centroid{};
    double d_radius = 0;
    double d_smear = 0; // the share of one plane wave's power that is in a second eigenvalue
    subband_settings d_settings;
    std::optional<double> d_tabulated; // the frequency of d_steering
    std::size_t d_columns = 0;
    simd::planes<complex> d_steering;    // a row for each sensor, and a column for each direction
    simd::planes<complex> d_coordinates; // the same along each strong eigenvector, of unit length
    simd::planes<complex> d_rest;        // the same, less the sources that were found
    simd::planes<complex> d_overlap;
    simd::planes<double> d_shares;
    std::vector<double> d_gains;
    std::vector<double> d_sorted;
    std::vector<complex> d_factors;
    std::vector<fit> d_fits; // for 1, 2, ... leading eigenvectors
};

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "beamform/blind_algebra.h"
#include "dsp/hermitian_eigen.h"

#include <optional>

namespace gr::ortho::blind
{

/// Finds each antenna's noise power while one signal is on the air.
///
/// It fits R = h h^H + diag(noise) to short windows, each with its own h: factor analysis by
/// Fisher scoring. That settles three antennas that hear the signal, or two that fade. Two steady
/// ones leave one unknown over, which a weak prior fills: from the signal's envelope or spectrum
/// if those differ from the noise's, or else that the noise is equal.
class noise_estimator
{
public:
    struct verdict {
        bool has_signal = false;
        bool has_second_source = false;
        /// The result rests on equal noise, and would be far off without it.
        bool assumes_equal_noise = false;
    };

    explicit noise_estimator(const shape& its_shape);

    /// `r` is the batch's covariance. Returns whether there is a new estimate.
    bool add(const sample_rows& batch, const matrix& r);

    /// One over each noise's root, and 0 for a silent input.
    const std::vector<double>& whitening() const { return d_whitening; }
    /// Unset until it has seen enough to say.
    const std::optional<verdict>& last_verdict() const { return d_verdict; }

private:
    struct window {
        matrix mean;
        weight_vector principal;
        double value = 0;
    };
    /// Windows of one length, to be fitted together.
    struct evidence {
        window* first;
        std::size_t count;
        double length;

        window* begin() const { return first; }
        window* end() const { return first + count; }
    };
    struct pair {
        std::size_t a = 0;
        std::size_t b = 1;
        double coherence = 0; // its square, within a window, less what chance gives
    };

    void estimate(std::size_t windows);
    double coherence(std::size_t a, std::size_t b, std::size_t windows) const;
    pair start_from_coherence(std::size_t windows);
    void start_principal_vectors(const evidence& windows);
    double pooled_coherence(std::size_t a, std::size_t b) const;
    bool set_prior(const pair& best, std::size_t windows);
    void score(const evidence& windows);
    void add_prior();
    /// Returns the largest change that it wanted, as a logarithm.
    double step();
    double misfit(const evidence& windows) const;
    void set_noise(std::size_t input, double noise);

    std::size_t d_inputs;
    std::size_t d_batch;
    std::size_t d_window_length;
    sample_rows d_record;
    std::vector<window> d_windows;
    std::size_t d_recorded = 0;
    std::size_t d_windows_due = 1;

    window d_pooled;
    std::vector<double> d_noise;
    std::vector<double> d_prior; // only its ratios matter
    std::vector<double> d_whitening;
    simd::planes<double> d_information;
    simd::planes<double> d_gradient;
    cholesky<double> d_solver;
    matrix d_whitened;
    hermitian_eigen d_eigen;
    weight_vector d_work;
    std::optional<verdict> d_verdict;
};

} // namespace gr::ortho::blind

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/beamformer.h>

#include "beamform/signature_estimator.h"
#include "dsp/covariance.h"

namespace gr::ortho
{

/// From the sensors' covariance: the wanted signal's signature, the best weights for it, how well
/// given weights do, and whether the scene has changed since. It looks at one tap of each sensor.
class scene_analyser
{
public:
    using complex = std::complex<double>;
    using finding = signature_estimator::finding;

    enum class trouble { none, source_in_beam, interferer_near_beam, no_nulls_left };
    enum class change { none, drift, jump };

    scene_analyser(look_model model, std::size_t taps);

    template <class T>
    finding analyse(const covariance<T>& statistics, input_set excluded, bool signal_under_noise)
    {
        read(statistics);
        d_snapshots = statistics.effective_snapshots();
        d_rank_of_a_tone = is_complex<T> ? 1 : 2;
        d_is_record_long = statistics.weight() >= snapshots_for_advice;
        d_space.decompose(d_covariance, d_snapshots, excluded);
        d_is_signal_hidden = signal_under_noise;
        d_finding = signal_under_noise ? d_estimator.assume_under_noise(d_space)
                                       : d_estimator.estimate(d_space, d_covariance);
        d_space.watch(d_estimator.sources());
        return d_finding;
    }

    /// Whether power has come, since the last analysis, to where there was only noise. Unlike the
    /// output power, this shows a moving jammer under a strong signal, and ignores fading.
    template <class T>
    change compare(const covariance<T>& statistics)
    {
        if (statistics.recent_weight() < 1 || d_snapshots == 0) {
            return change::none;
        }
        read(statistics);
        // Real samples have half the degrees of freedom.
        return classify(statistics.recent_weight() / statistics.weight(),
                        statistics.recent_weight() * (is_complex<T> ? 1 : 0.5));
    }

    simd::split<complex> signature() const { return d_estimator.signature(); }
    /// One for each sensor. The caller writes the present weights here before solve() or assess().
    simd::split<complex> weights() const { return d_vectors[0]; }
    /// Replaces weights() by those of the best SINR for the signature. They meet the constraints.
    /// Returns false if there are none.
    bool solve();
    /// Updates view() and present_trouble() for weights(), and returns their output power.
    double assess();

    finding last_finding() const { return d_finding; }
    bool has_geometry() const { return !d_estimator.model().directions.empty(); }
    const std::optional<beam_view>& view() const { return d_view; }
    trouble present_trouble() const { return d_lasting; }
    /// After solve(): whether the signal was found, and measurably differs from the nominal one.
    bool is_off_nominal() const { return d_finding == finding::found && d_is_off_nominal; }
    void forget();

private:
    static constexpr double snapshots_for_advice = 1000;

    template <class T>
    void read(const covariance<T>& statistics)
    {
        const std::size_t middle = (d_taps - 1) / 2;
        for (std::size_t j = 0; j < d_sensors; ++j) {
            for (std::size_t i = j; i < d_sensors; ++i) {
                const complex entry = statistics.entry(i * d_taps + middle, j * d_taps + middle);
                d_covariance[i].set(j, std::conj(entry));
                d_covariance[j].set(i, entry);
            }
        }
    }

    change classify(double recent_share, double recent_snapshots) const;
    complex dot(simd::split<complex> a, simd::split<complex> b) const
    {
        return d_simd.dot(a, b, d_sensors);
    }
    void whiten(simd::split<complex> v);
    void unwhiten(simd::split<complex> z, simd::split<complex> w);

    simd::primitives<complex> d_simd = simd::primitives<complex>::get();
    std::size_t d_sensors;
    std::size_t d_taps;
    signature_estimator d_estimator;
    source_subspace d_space;
    simd::planes<complex> d_covariance;
    simd::planes<complex> d_vectors; // the weights, and room to work
    simd::planes<complex> d_nulled;  // whitened and orthonormal
    std::vector<complex> d_factors;
    double d_snapshots = 0;
    finding d_finding = finding::under_noise;
    std::size_t d_rank_of_a_tone = 1;
    bool d_is_record_long = false;
    bool d_is_off_nominal = false;
    bool d_is_signal_hidden = false;
    std::optional<beam_view> d_view;
    trouble d_latest = trouble::none;
    trouble d_lasting = trouble::none; // seen twice running
};

} // namespace gr::ortho

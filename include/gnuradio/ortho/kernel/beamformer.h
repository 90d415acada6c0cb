// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/beam_settings.h>
#include <gnuradio/ortho/kernel/steering.h>

#include <memory>

namespace gr::ortho
{

/// What a beamformer sees in its sensors' covariance.
struct beam_view {
    std::size_t sources;             ///< above the noise, the wanted signal included
    std::optional<direction> signal; ///< if it stands above the noise, and there is a geometry
    std::optional<double> sinr;      ///< of the beam, in dB, if the signal stands above the noise
};

} // namespace gr::ortho

namespace gr::ortho::kernel
{

/// What lcmv_beamformer and steered_beamformer share: y = w^H x, with w adapted to make the
/// output power least while C^H w = f. T is float or std::complex<float>.
template <class T>
class ORTHO_API beamformer : public adaptive
{
public:
    using sample = T;
    using wide = wide_t<T>;

    beamformer(const beamformer& other);
    ~beamformer() override;

    /// in[m][0, n) for each sensor m, to out[0, n). `out` may be null.
    void process(const T* const* in, T* out, std::size_t n);

    /// Sensor-major. Weights that are set must meet the constraints.
    std::vector<wide> weights() const;
    void set_weights(const std::vector<wide>& weights);
    /// For each sensor the FIR taps, presteering included, whose outputs sum to the beam.
    std::vector<std::vector<wide>> taps() const;
    const constraint_set<T>& constraints() const;

    /// With the values in use in place of those that were left to it.
    const beam_settings& settings() const;
    /// Start from these to change one setting and leave the others automatic.
    const beam_settings& given_settings() const;
    /// Everything but the algorithm and the look-ahead may change.
    void set_settings(const beam_settings& settings);

    /// It learns only while the gate is open and adapt() is true. The gate starts open.
    void set_gate(bool open);
    bool gate() const;

    /// The mean of |y|^2 since the last call.
    double take_output_power();

    /// Nothing before the first analysis, or if no one signature stands for the wanted signal.
    std::optional<beam_view> view() const;

    void reset() override;
    std::size_t latency() const override;
    std::vector<notice> notices() const override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;
    std::vector<std::size_t> dead_inputs() const override;

protected:
    /// `delays`, in samples, presteer the sensors; none means no presteering. Later ones must not
    /// pass `max_delay`. `aim` is the geometry that the constraints come from, if any.
    beamformer(constraint_set<T> constraints, long taps, const beam_settings& settings,
               const std::vector<double>& delays = {}, std::size_t max_delay = 0,
               const steering* aim = nullptr);

    /// Takes effect on the next sample, with the weights that the remembered interferers call
    /// for, or with `keep_weights` the nearest to the present ones. If it throws, nothing has
    /// changed.
    void constrain(constraint_set<T> constraints, const std::vector<double>& delays = {},
                   const steering* aim = nullptr, bool keep_weights = false);
    /// For the same constraints.
    void set_geometry(const steering& aim);
    /// Forgets the interferers, and keeps the stream going.
    void forget();

private:
    struct state;
    std::unique_ptr<state> d_state;
};

/// A beamformer under any linear constraints.
template <class T>
class lcmv_beamformer final : public beamformer<T>
{
public:
    explicit lcmv_beamformer(constraint_set<T> constraints, long taps = 1,
                             const beam_settings& settings = {})
        : beamformer<T>(std::move(constraints), taps, settings)
    {
    }

    /// The number of constraints may change; the number of weights may not.
    void set_constraints(constraint_set<T> constraints) { this->constrain(std::move(constraints)); }
};

} // namespace gr::ortho::kernel

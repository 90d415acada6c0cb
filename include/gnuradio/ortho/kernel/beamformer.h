// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/beam_settings.h>
#include <gnuradio/ortho/kernel/constraints.h>

#include <memory>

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

    const beam_settings& settings() const;
    /// Everything but the algorithm may change.
    void set_settings(const beam_settings& settings);

    /// It learns only while the gate is open and adapt() is true. The gate starts open.
    void set_gate(bool open);
    bool gate() const;

    /// The mean of |y|^2 since the last call.
    double take_output_power();

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::uint64_t restarts() const override;
    std::vector<std::size_t> dead_inputs() const override;

protected:
    /// `delays`, in samples, presteer the sensors; none means no presteering. Later ones must not
    /// pass `max_delay`.
    beamformer(constraint_set<T> constraints, long taps, const beam_settings& settings,
               const std::vector<double>& delays = {}, std::size_t max_delay = 0);

    /// Takes effect on the next sample, with the weights that the remembered interferers call
    /// for. If it throws, nothing has changed.
    void constrain(constraint_set<T> constraints, const std::vector<double>& delays = {});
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

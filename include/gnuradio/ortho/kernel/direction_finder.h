// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/steering.h>

#include <memory>

namespace gr::ortho
{

struct finder_settings {
    std::vector<std::array<double, 3>> positions; ///< metres
    double frequency = 0;
    std::string method = "music";
    double elevation = 0;
    long window = 32768;
    std::optional<long> num_sources;
    double threshold = 1;
    long subarrays = 0;
    std::optional<double> pick;
    double pick_range = 180;
    double speed = speed_of_light;

    setting_list describe()
    {
        return {
            setting("array", {},
                    "An ortho.Array, or a row of x, y and z in metres for each sensor."),
            setting("frequency", &frequency, "The frequency at which the samples are centred.")
                .in("Hz")
                .above(0, 1e15)
                .live(),
            setting("method", &method, "The spatial spectrum whose peaks are the bearings.")
                .one_of({"music", "capon", "bartlett"})
                .live(),
            setting("elevation", &elevation, "How far above the horizon the sources are.")
                .in("degrees")
                .between(-90, 90)
                .live(),
            setting("window", &window,
                    "The bearings are those of this many of the latest samples, and up to a "
                    "quarter more.")
                .in("samples")
                .within(16, 1e15)
                .live(),
            setting("num_sources", &num_sources,
                    "How many sources there are, fewer than the sensors; None counts them.")
                .within(1, max_sensors - 1)
                .live(),
            setting("threshold", &threshold,
                    "An eigenvalue counts as a source if it is this much higher than noise alone "
                    "would reach.")
                .in("dB")
                .within(0, 100)
                .live(),
            setting("subarrays", &subarrays,
                    "For an evenly spaced line: average the covariance forward and backward over "
                    "this many subarrays, so that the spectrum shows coherent sources; 0 is off.")
                .within(0, max_sensors - 1)
                .live(),
            setting("pick", &pick,
                    "The source nearest to this azimuth is the one to steer at; None is the "
                    "strongest.")
                .in("degrees")
                .within(-720, 720)
                .live(),
            setting("pick_range", &pick_range, "A source further than this from pick is ignored.")
                .in("degrees")
                .above(0, 180)
                .live(),
            setting("speed", &speed,
                    "The speed of the waves; None is the array's, or else light's.")
                .in("m/s")
                .above(0, 1e15),
        };
    }
};

/// The sources in one window, the strongest first.
struct bearings {
    /// Degrees from -180 to 180. An array that cannot tell front from back gives the front.
    std::vector<double> azimuths;
    /// Each source's power on one sensor over the mean noise, in dB.
    std::vector<double> snrs;
    /// The share of the strongest wavefront that waves from those azimuths do not explain.
    double mismatch = 0;
};

namespace kernel
{

/// Counts the narrowband sources around an array, and finds their azimuths.
///
/// process() only gathers the covariance. The search runs when a result is asked for, on all the
/// samples up to then. It allocates, and has no effect on later results.
class ORTHO_API direction_finder final : public adaptive
{
public:
    explicit direction_finder(const finder_settings& settings);
    direction_finder(const direction_finder& other);
    ~direction_finder() override;

    void process(const std::complex<float>* const* in, std::size_t n);

    const bearings& find();
    /// The azimuth of the source that the settings pick, if there is one.
    std::optional<double> picked();
    /// The method's spectrum at each whole degree from -180 to 179, in dB under its highest.
    std::vector<double> spectrum();

    const finder_settings& settings() const;
    /// All but positions and speed may change. If it throws, nothing has.
    void set_settings(const finder_settings& settings);

    void reset() override;
    std::size_t num_inputs() const override;
    std::uint64_t bad_samples() const override;
    std::vector<std::size_t> dead_inputs() const override;
    /// As of the last search.
    std::vector<notice> notices() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

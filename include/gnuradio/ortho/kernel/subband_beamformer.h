// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/steering.h>

#include <memory>

namespace gr::ortho
{

/// What is fixed when a subband beamformer is made.
struct ORTHO_API subband_layout {
    std::vector<std::array<double, 3>> positions; ///< metres
    double sample_rate = 0;
    std::optional<long> fft_size;
    std::string signal = "auto";
    std::optional<double> speed;

    setting_list describe()
    {
        return {
            setting("array", {},
                    "An ortho.Array, or a row of x, y and z in metres for each sensor."),
            setting("sample_rate", &sample_rate, "The rate of the samples.")
                .in("Hz")
                .above(0, 1e15),
            setting("signal", &signal,
                    "The kind of wanted signal: speech pauses and reverberates, and a steady one "
                    "does neither. auto is speech for real samples and steady for complex ones.")
                .one_of({"auto", "speech", "steady"}),
            setting("fft_size", &fft_size,
                    "The length of a frame, and the latency: a power of two. None is about 32 ms "
                    "for speech and 128 for a steady signal, or more if the array is very wide.")
                .in("samples")
                .within(32, 16384),
            setting("speed", &speed,
                    "The speed of the waves; None is the array's, or else light's for complex "
                    "samples and sound's for real ones.")
                .in("m/s")
                .above(0, 1e15),
        };
    }
};

/// What may change while it runs.
struct ORTHO_API subband_settings {
    direction look;
    double frequency = 0;
    double pointing_tolerance = 4;
    bool signal_under_noise = false;
    std::optional<double> norm_limit;
    std::optional<double> memory;

    setting_list describe()
    {
        return {
            setting("azimuth", &look.azimuth,
                    "Where the beam looks: 0 is +x, and it grows clockwise seen from above.")
                .in("degrees")
                .within(-720, 720)
                .live(),
            setting("elevation", &look.elevation, "How far above the horizon the beam looks.")
                .in("degrees")
                .within(-90, 90)
                .live(),
            setting("frequency", &frequency, "The frequency at which complex samples are centred.")
                .in("Hz")
                .within(0, 1e15)
                .live(),
            setting("pointing_tolerance", &pointing_tolerance,
                    "How far from the azimuth the wanted signal may be.")
                .in("degrees")
                .within(0, 45)
                .live(),
            setting(
                "signal_under_noise", &signal_under_noise,
                "The wanted signal is under the noise in every bin, so all that shows is nulled.")
                .live(),
            setting("norm_limit", &norm_limit,
                    "The most that a bin may raise the sensors' noise over a fixed beam's, as a "
                    "power ratio. None is 8 for speech and 1000 for a steady signal.")
                .within(1, 1e12)
                .or_zero()
                .live(),
            setting("memory", &memory,
                    "How long it remembers a steady scene. None is 256 times fft_size for speech, "
                    "and 2048 times for a steady signal.")
                .in("samples")
                .within(64, 1e15)
                .live(),
        };
    }
};

namespace kernel
{

/// A minimum-variance beam in each bin of a short-time Fourier transform. T is float or
/// std::complex<float>. A wave from the look direction comes out as it would be at the origin.
template <class T>
class ORTHO_API subband_beamformer final : public adaptive
{
public:
    using sample = T;

    subband_beamformer(const subband_layout& layout, const subband_settings& settings);
    subband_beamformer(const subband_beamformer& other);
    ~subband_beamformer() override;

    /// `in` has a row for each sensor. `out` may be null.
    void process(const T* const* in, T* out, std::size_t n);

    /// With its defaults filled in.
    const subband_layout& layout() const;
    const subband_settings& settings() const;
    /// A change acts from the next frame, also while it is frozen. If it throws, nothing changes.
    void set_settings(const subband_settings& settings);

    /// Of each bin, in Hz and in the FFT's order. The centre frequency is included.
    std::vector<double> frequencies() const;
    /// w of y = w^H x, with a row for each bin.
    std::vector<std::vector<std::complex<double>>> weights() const;
    /// Of the bins in which the wanted signal stands out as a plane wave.
    std::vector<double> signal_frequencies() const;

    void reset() override;
    std::size_t num_inputs() const override;
    std::size_t latency() const override;
    std::uint64_t bad_samples() const override;
    std::vector<std::size_t> dead_inputs() const override;
    std::vector<notice> notices() const override;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace kernel
} // namespace gr::ortho

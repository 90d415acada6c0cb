// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/lattice_settings.h>
#include <gnuradio/ortho/kernel/sample.h>
#include <gnuradio/ortho/kernel/setting.h>

#include <memory>
#include <optional>

namespace gr::ortho
{

struct ORTHO_API cordic_settings {
    long iterations = 16;
    long guard_bits = 8;
    std::string rounding = "nearest";

    setting_list describe()
    {
        return {
            setting("iterations", &iterations, "The CORDIC steps, at most 16 + guard_bits.")
                .within(1, 24),
            describe_guard_bits(guard_bits),
            describe_rounding(rounding),
        };
    }
};

struct ORTHO_API mixer_settings {
    std::optional<double> frequency;
    double sample_rate = 1;

    setting_list describe()
    {
        return {
            setting("frequency", &frequency,
                    "Makes it a mixer, within half of sample_rate to either side; None rotates by "
                    "a stream of angles.")
                .in("Hz")
                .live(),
            setting("sample_rate", &sample_rate, "The sample rate of a mixer.")
                .in("Hz")
                .within(1e-15, 1e15),
        };
    }
};

struct ORTHO_API quantizer_settings {
    long word_length = 16;
    std::string rounding = "nearest";

    setting_list describe()
    {
        return {
            setting("word_length", &word_length, "How many of the top bits of I and Q are kept.")
                .in("bits")
                .within(1, 16)
                .live(),
            describe_rounding(rounding),
        };
    }
};

class cordic_stream;

namespace kernel
{

/// What the stand-alone 16-bit kernels share. They learn nothing, and no input is bad.
class ORTHO_API word_kernel : public adaptive
{
public:
    std::uint64_t saturations() const { return d_saturations; }
    void reset() override { d_saturations = 0; }
    std::size_t num_inputs() const override { return 1; }
    std::uint64_t bad_samples() const override { return 0; }

protected:
    std::uint64_t d_saturations = 0;
};

/// Magnitude and phase. An angle of 32768 stands for pi.
class ORTHO_API cordic_vectoring final : public word_kernel
{
public:
    explicit cordic_vectoring(const cordic_settings& settings = {});
    cordic_vectoring(const cordic_vectoring& other);
    ~cordic_vectoring() override;

    /// `phase` may be null.
    void process(const sc16* in, std::int16_t* magnitude, std::int16_t* phase, std::size_t n);

private:
    std::unique_ptr<cordic_stream> d_stream;
};

/// Turns samples counterclockwise: by a stream of angles, or as a mixer if it has a frequency.
class ORTHO_API cordic_rotation final : public word_kernel
{
public:
    explicit cordic_rotation(std::optional<double> frequency = {}, double sample_rate = 1,
                             const cordic_settings& settings = {});
    cordic_rotation(const cordic_rotation& other);
    ~cordic_rotation() override;

    /// A mixer does not read `angles`.
    void process(const sc16* in, const std::int16_t* angles, sc16* out, std::size_t n);

    std::optional<double> frequency() const { return d_frequency; }
    /// For a mixer only. The phase does not jump.
    void set_frequency(double frequency);

    void reset() override;
    std::size_t num_inputs() const override { return d_frequency ? 1 : 2; }

private:
    std::unique_ptr<cordic_stream> d_stream;
    std::optional<double> d_frequency;
    double d_sample_rate;
    std::uint32_t d_phase = 0; // 2^32 is a turn
    std::uint32_t d_step = 0;
};

/// Keeps the top `word_length` bits of I and Q, in place, as a narrower converter would.
class ORTHO_API quantizer final : public word_kernel
{
public:
    explicit quantizer(long word_length, const std::string& rounding = "nearest");

    void process(const sc16* in, sc16* out, std::size_t n);

    long word_length() const { return d_word_length; }
    void set_word_length(long word_length);

private:
    long d_word_length = 16;
    bool d_nearest;
};

} // namespace kernel
} // namespace gr::ortho

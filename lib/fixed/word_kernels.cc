// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/arguments.h"
#include "fixed/cordic_stream.h"
#include "fixed/words.h"

namespace gr::ortho::kernel
{
namespace
{

constexpr std::int32_t half_turn = cordic_stream::half_turn;
constexpr int angle_shift = 14; // from the stream's angles to a port's

} // namespace

cordic_vectoring::cordic_vectoring(const cordic_settings& settings)
    : d_stream(std::make_unique<cordic_stream>(settings))
{
}

cordic_vectoring::cordic_vectoring(const cordic_vectoring& other)
    : word_kernel(other), d_stream(std::make_unique<cordic_stream>(*other.d_stream))
{
}

cordic_vectoring::~cordic_vectoring() = default;

void cordic_vectoring::process(const sc16* in, std::int16_t* magnitude, std::int16_t* phase,
                               std::size_t n)
{
    cordic_stream& s = *d_stream;
    for (std::size_t first = 0; first < n; first += cordic_stream::length) {
        const std::size_t count = std::min(n - first, cordic_stream::length);
        for (std::size_t i = 0; i < count; ++i) {
            const std::int32_t flip = in[first + i].re >> 15;
            s.x[i] = (in[first + i].re ^ flip) - flip;
            s.y[i] = (in[first + i].im ^ flip) - flip;
            s.z[i] = half_turn & flip;
        }
        d_saturations += s.vector(count);
        std::copy_n(s.x.begin(), count, magnitude + first);
        for (std::size_t i = 0; phase != nullptr && i < count; ++i) {
            const std::int32_t angle = shift_down(s.z[i], angle_shift, s.path.nearest);
            phase[first + i] = static_cast<std::int16_t>(s.x[i] == 0 ? 0 : angle);
        }
    }
}

cordic_rotation::cordic_rotation(std::optional<double> frequency, double sample_rate,
                                 const cordic_settings& settings)
    : d_stream(std::make_unique<cordic_stream>(settings)), d_frequency(frequency),
      d_sample_rate(sample_rate)
{
    validate_each(mixer_settings{frequency, sample_rate});
    if (frequency) {
        set_frequency(*frequency);
    }
}

cordic_rotation::cordic_rotation(const cordic_rotation& other)
    : word_kernel(other), d_stream(std::make_unique<cordic_stream>(*other.d_stream)),
      d_frequency(other.d_frequency), d_sample_rate(other.d_sample_rate), d_phase(other.d_phase),
      d_step(other.d_step)
{
}

cordic_rotation::~cordic_rotation() = default;

void cordic_rotation::set_frequency(double frequency)
{
    require(d_frequency.has_value(), "frequency", frequency,
            "left unset: this rotation was made for a stream of angles");
    require_within("frequency", frequency, -d_sample_rate / 2, d_sample_rate / 2);
    d_frequency = frequency;
    d_step = static_cast<std::uint32_t>(std::llround(std::ldexp(frequency / d_sample_rate, 32)));
}

void cordic_rotation::process(const sc16* in, const std::int16_t* angles, sc16* out, std::size_t n)
{
    cordic_stream& s = *d_stream;
    const bool mixes = d_frequency.has_value();
    for (std::size_t first = 0; first < n; first += cordic_stream::length) {
        const std::size_t count = std::min(n - first, cordic_stream::length);
        for (std::uint32_t i = 0; i < count; ++i) {
            const std::uint32_t angle =
                mixes ? d_phase + i * d_step : static_cast<std::uint32_t>(angles[first + i]) << 16U;
            const std::int32_t flip = static_cast<std::int32_t>(angle + (1U << 30U)) >> 31;
            s.x[i] = (in[first + i].re ^ flip) - flip;
            s.y[i] = (in[first + i].im ^ flip) - flip;
            s.z[i] = static_cast<std::int32_t>(angle << 1U) >> 3;
        }
        d_phase += static_cast<std::uint32_t>(count) * d_step;
        d_saturations += s.rotate(count);
        for (std::size_t i = 0; i < count; ++i) {
            out[first + i] = {static_cast<std::int16_t>(s.x[i]), static_cast<std::int16_t>(s.y[i])};
        }
    }
}

void cordic_rotation::reset()
{
    word_kernel::reset();
    d_phase = 0;
}

quantizer::quantizer(long word_length, const std::string& rounding)
    : d_nearest(rounding == "nearest")
{
    validate_each(quantizer_settings{word_length, rounding});
    set_word_length(word_length);
}

void quantizer::set_word_length(long word_length)
{
    validate_each(quantizer_settings{word_length});
    d_word_length = word_length;
}

void quantizer::process(const sc16* in, sc16* out, std::size_t n)
{
    const int dropped = 16 - static_cast<int>(d_word_length);
    const std::int32_t largest = 32767 >> dropped;
    std::uint64_t saturations = 0;
    const auto quantized = [&](std::int32_t part) {
        const std::int32_t word = shift_down(part, dropped, d_nearest);
        saturations += word > largest ? 1 : 0;
        return static_cast<std::int16_t>(std::min(word, largest) * (1 << dropped));
    };
    for (std::size_t i = 0; i < n; ++i) {
        out[i] = {quantized(in[i].re), quantized(in[i].im)};
    }
    d_saturations += saturations;
}

} // namespace gr::ortho::kernel

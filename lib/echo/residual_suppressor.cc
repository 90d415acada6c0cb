// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo/residual_suppressor.h"

#include <cstring>

namespace gr::ortho
{
namespace
{

// The comfort noise is drawn from the microphone's own bits, so that a frozen canceller gives the
// same output whenever it is given the same input.
template <class T>
std::uint32_t seed_of(const T* block, std::size_t size)
{
    const auto* parts = reinterpret_cast<const float*>(block);
    std::uint32_t seed = 0;
    for (std::uint32_t i = 0; i < samples<T>::parts * size; ++i) {
        std::uint32_t bits = 0;
        std::memcpy(&bits, parts + i, sizeof bits);
        seed += (bits ^ (bits >> 16)) * (2 * i + 1);
    }
    return seed;
}

// Uniform from -1 to 1, by a linear congruential generator.
float next_random(std::uint32_t& state)
{
    state = 1664525 * state + 1013904223;
    return static_cast<float>(static_cast<std::int32_t>(state)) * 0x1p-31F;
}

} // namespace

template <class T>
residual_suppressor<T>::residual_suppressor(const time_base& time, std::size_t references,
                                            std::size_t reach)
    : d_time(time), d_bands(time, is_complex<T>), d_gain(time, d_bands, reach),
      d_transform(2 * time.block_size), d_references(references, samples<T>(2 * time.block_size)),
      d_error(2 * time.block_size), d_echo(2 * time.block_size), d_overlap(time.block_size)
{
    for (std::size_t i = 0; i < d_error.size(); ++i) {
        d_window.push_back(std::sin(M_PI * (i + 0.5) / d_error.size()));
    }
    d_frame.reference = d_bands.all(0);
    d_frame.has_several_references = references > 1;
}

template <class T>
void residual_suppressor<T>::hear(std::size_t reference, const T* block)
{
    analyze(block, d_references[reference], d_other_spectrum[0]);
    d_frame.reference += products(d_other_spectrum[0], d_other_spectrum[0]);
}

template <class T>
void residual_suppressor<T>::apply(T* error, T* echo, const T* microphone,
                                   const filter_report& report)
{
    const auto in_bands = [&](const float* powers) {
        // The filter's sums are floats, which absurd levels overflow.
        return d_bands.sums([&](std::size_t i) { return powers[i] < 1e38F ? powers[i] : 1e38F; });
    };
    analyze(error, d_error, d_error_spectrum[0]);
    analyze(echo, d_echo, d_other_spectrum[0]);
    d_frame.error = products(d_error_spectrum[0], d_error_spectrum[0]);
    d_frame.echo = products(d_other_spectrum[0], d_other_spectrum[0]);
    d_frame.overlap = products(d_error_spectrum[0], d_other_spectrum[0]);
    d_frame.uncertainty = in_bands(report.uncertainty);
    d_frame.far_end = in_bands(report.far_end_power);
    d_frame.subtracts = report.subtracts;
    d_frame.has_delay = report.has_delay || report.subtracts;
    d_frame.learns = report.learns;
    d_frame.is_frozen = report.is_frozen;
    d_gain.update(d_frame);
    d_frame.reference.setZero();

    const std::size_t size = d_time.block_size;
    shape_spectrum(seed_of(microphone, size));
    d_transform.inverse(d_error_spectrum[0]);
    const T* shaped = d_transform.time.data();
    T* overlap = d_overlap.data();
    for (std::size_t i = 0; i < size; ++i) {
        error[i] = overlap[i] + shaped[i] * d_window[i];
        overlap[i] = shaped[size + i] * d_window[size + i];
    }
    std::copy_n(d_echo.data(), size, echo);
}

template <class T>
void residual_suppressor<T>::analyze(const T* block, samples<T>& line, simd::split<bin> spectrum)
{
    std::copy_n(block, d_time.block_size, line.advance(d_time.block_size));
    std::transform(line.data(), line.data() + line.size(), d_window.begin(),
                   d_transform.time.data(), std::multiplies<>());
    d_transform.forward(spectrum);
}

template <class T>
band_values residual_suppressor<T>::products(simd::split<bin> a, simd::split<bin> b) const
{
    return d_bands.sums([&](std::size_t i) {
        return static_cast<double>(a.re[i]) * b.re[i] + static_cast<double>(a.im[i]) * b.im[i];
    });
}

template <class T>
void residual_suppressor<T>::shape_spectrum(std::uint32_t seed)
{
    // A bin's two uniform parts have the power 2/3. Noise that differs from window to window adds
    // in power where they overlap, and so comes out half as strong as a signal would.
    constexpr double noise_power = 2.0 / 3 / 2;
    const double scale = 1 / d_transform.round_trip();
    const band_values amplitudes =
        scale * (d_gain.filling() / (noise_power * d_bands.widths())).sqrt();
    const auto spectrum = d_error_spectrum[0];
    for (Eigen::Index band = 0; band < d_bands.size(); ++band) {
        const auto gain = static_cast<float>(scale * d_gain.gains()[band]);
        const auto amplitude = static_cast<float>(amplitudes[band]);
        for (std::size_t i = d_bands.first(band); i < d_bands.first(band + 1); ++i) {
            spectrum.re[i] = gain * spectrum.re[i] + amplitude * next_random(seed);
            spectrum.im[i] = gain * spectrum.im[i] + amplitude * next_random(seed);
        }
    }
    if constexpr (!is_complex<T>) {
        spectrum.im[0] = spectrum.im[d_time.block_size] = 0;
    }
}

template <class T>
void residual_suppressor<T>::reset()
{
    d_gain.reset(d_time, d_bands);
    for (samples<T>& line : d_references) {
        line.clear();
    }
    d_error.clear();
    d_echo.clear();
    d_overlap.clear();
}

template class residual_suppressor<float>;
template class residual_suppressor<bin>;

} // namespace gr::ortho

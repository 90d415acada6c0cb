// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/carrier_search.h"

namespace gr::ortho
{
namespace
{

// With half of the transform empty, a parabola through three bins finds a line's top.
constexpr std::size_t padding = 2;
constexpr std::size_t shortest_transform = 256;
// An impulse counts as a symbol of at most this power.
constexpr float greatest_power = 3;

// The phase times the order. PSK is weighted by its power, which is about the best at a low SNR.
// Other constellations have their line in the outer points, so they are weighted by its square.
bin raised(bin symbol, const alphabet& points)
{
    const float power = power_of(symbol);
    const float weight = std::min(power, greatest_power);
    bin factor = symbol / std::sqrt(power + 1e-20F);
    bin result = points.is_psk() ? weight : weight * weight;
    for (int order = points.line_order(); order > 0; order /= 2) {
        result = order % 2 == 1 ? times(result, factor) : result;
        factor = times(factor, factor);
    }
    return result;
}

} // namespace

carrier_search::carrier_search(std::size_t longest) : d_spectrum(1, 2 * padding * longest)
{
    for (std::size_t size = shortest_transform; size < 2 * padding * longest; size *= 2) {
        d_transforms.emplace_back(size);
    }
}

carrier_search::carrier carrier_search::find(simd::split<bin> symbols, std::size_t count,
                                             const alphabet& points, double widest)
{
    auto& fft = *std::find_if(d_transforms.begin(), d_transforms.end(),
                              [&](const auto& each) { return each.bins() >= padding * count; });
    const auto size = static_cast<long>(fft.bins());
    double energy = 1e-30;
    for (std::size_t i = 0; i < count; ++i) {
        fft.time[i] = raised(symbols[i], points);
        energy += power_of(fft.time[i]);
    }
    std::fill_n(&fft.time[count], size - count, bin{});
    fft.forward(d_spectrum[0]);

    const double order = points.line_order();
    const double bin_width = 2 * M_PI / static_cast<double>(size);
    const long reach = std::min(size / 2, std::lround(widest * order / bin_width));
    const auto power_at = [&](long k) { return power_of(d_spectrum[0][k & (size - 1)]); };
    long peak = 0;
    float highest = power_at(0);
    for (long k = -reach; k <= reach; ++k) {
        if (power_at(k) > highest) {
            highest = power_at(k);
            peak = k;
        }
    }
    const double below = std::sqrt(power_at(peak - 1));
    const double above = std::sqrt(power_at(peak + 1));
    const double curvature = 2 * std::sqrt(highest) - below - above;
    const double between =
        reach > 0 && curvature > 0 ? std::clamp((above - below) / (2 * curvature), -0.5, 0.5) : 0;
    // The peak's phase is right for the middle of the symbols, whatever the frequency between bins.
    const double phase =
        std::arg(alphabet::wide(d_spectrum[0][peak & (size - 1)]) * std::conj(points.line())) -
        between * bin_width * static_cast<double>(count - 1) / 2;
    return {(static_cast<double>(peak) + between) * bin_width / order, phase / order,
            highest / energy};
}

void fill_with_carrier(simd::split<bin> out, std::size_t count, double frequency, double phase)
{
    const std::complex<double> step = std::polar(1.0, frequency);
    std::complex<double> phasor = std::polar(1.0, phase);
    for (std::size_t i = 0; i < count; ++i) {
        out.set(i, bin(phasor));
        phasor = times(phasor, step);
    }
}

} // namespace gr::ortho

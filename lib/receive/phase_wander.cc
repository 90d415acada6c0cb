// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/phase_wander.h"

namespace gr::ortho
{
namespace
{

constexpr std::size_t first_block = phase_wander::margin / phase_wander::block;
constexpr std::size_t end_block = first_block + phase_wander::frame / phase_wander::block;
constexpr std::size_t length = phase_wander::frame + 2 * phase_wander::margin;
// The log-likelihood ratio over the curve that counts as proof, and the share of the line that the
// curve may lose anyway: an error of 0.2 radians.
constexpr double proof = 5;
constexpr double harmless_loss = 0.02;
// A smoothed sum with less SNR than this would slip now and then.
constexpr double least_snr = 8;
// One that is under this, in a fade or between bursts, leaves the phase where it was.
constexpr double faded_snr = 2;

enum work_row : std::size_t { turned, sums, ones, work_rows };

// Of the weights width, ..., 2, 1 to each side.
double noise_gain(std::size_t width)
{
    return static_cast<double>(width * (width + 1) * (2 * width + 1) * phase_wander::block) / 3;
}

double signal_gain(std::size_t width)
{
    return static_cast<double>(width * (width + 1) * phase_wander::block);
}

} // namespace

phase_wander::phase_wander() : d_work(work_rows, length) { std::fill_n(d_work[ones].re, block, 1); }

// The blocks from `before` backward and from `after` onward, under a triangle.
std::complex<float> phase_wander::smoothed(std::size_t before, std::size_t after,
                                           std::size_t width) const
{
    const front_loops::row x = d_work[sums];
    std::complex<float> sum;
    for (std::size_t i = 0; i < width; ++i) {
        sum += static_cast<float>(width - i) * (x[before - i] + x[after + i]);
    }
    return sum;
}

// The frame's sum, with each block turned back by its neighbours' phase.
double phase_wander::predicted(std::size_t width) const
{
    float sum = 0;
    for (std::size_t b = first_block; b < end_block; ++b) {
        const std::complex<float> around = smoothed(b - 1, b + 1, width);
        sum +=
            times(d_work[sums][b], std::conj(around)).real() / std::sqrt(power_of(around) + 1e-20F);
    }
    return sum;
}

std::optional<phase_wander::knots> phase_wander::find(front_loops::row items,
                                                      const phase_curve& curve)
{
    d_loops.spin(items, curve.from(-static_cast<double>(margin)) * -1, 1, d_work[turned], length);
    d_loops.block_sums(d_work[turned], d_work[ones], block, d_work[sums], length / block);
    double on_curve = 0;
    double noise = d_simd.dot(items + margin, items + margin, frame).real();
    for (std::size_t b = first_block; b < end_block; ++b) {
        on_curve += d_work[sums][b].real();
        noise -= power_of(d_work[sums][b]) / block;
    }
    noise = std::max(noise / (frame - (end_block - first_block)), 1e-20); // in one item

    std::size_t best_width = 0;
    double best = on_curve;
    for (std::size_t width = first_block; width > 0; width /= 2) {
        const double sum = predicted(width);
        const double size = std::max(sum, 0.0) / frame;
        const double line = size * signal_gain(width);
        const double gained = sum - on_curve;
        if (sum > best && gained > harmless_loss * sum && 2 * size * gained > proof * noise &&
            line * line > least_snr * noise * noise_gain(width)) {
            best = sum;
            best_width = width;
        }
    }
    if (best_width == 0) {
        return std::nullopt;
    }
    knots phases{};
    for (std::size_t i = 1; i < phases.size(); ++i) {
        const std::complex<float> sum = smoothed(first_block + i - 1, first_block + i, best_width);
        const bool is_faded = power_of(sum) < faded_snr * noise * noise_gain(best_width);
        phases.at(i) = phases.at(i - 1);
        phases.at(i) += is_faded ? 0 : std::remainder(std::arg(sum) - phases.at(i), 2 * M_PI);
    }
    return phases;
}

} // namespace gr::ortho

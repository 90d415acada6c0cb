// SPDX-License-Identifier: GPL-3.0-or-later
#include "receive/sample_store.h"

#include "dsp/clean_sample.h"
#include "dsp/windowed_sinc.h"

#include <array>
#include <numeric>

namespace gr::ortho
{
namespace
{

// At 2 samples a symbol, the nearest of so many delays is right to -50 dB.
constexpr std::size_t phases = 128;
// The decimator keeps one symbol rate each side of 0, and with 3 samples a symbol left, nothing
// folds into that from under twice the rate. Five stored samples each way give 60 dB there.
constexpr double least_rate = 3;
constexpr std::int64_t lowpass_reach = 6;
constexpr std::size_t raw_piece = 2048;

double root_raised_cosine(double t, double rolloff)
{
    const double x = 4 * rolloff * t;
    if (std::abs(std::abs(x) - 1) < 1e-6) { // 0 / 0
        return (root_raised_cosine(t * 0.9999, rolloff) + root_raised_cosine(t * 1.0001, rolloff)) /
               2;
    }
    return ((1 - rolloff) * sinc(t * (1 - rolloff)) +
            4 * rolloff / M_PI * std::cos(M_PI * t * (1 + rolloff))) /
           (1 - x * x);
}

std::vector<float> lowpass_for(std::int64_t decimation)
{
    const std::int64_t reach = decimation > 1 ? lowpass_reach * decimation : 0;
    std::vector<float> taps(simd::round_up(2 * reach, front_loops::width));
    const auto step = static_cast<double>(decimation);
    for (std::int64_t j = 0; j < 2 * reach; ++j) {
        taps[j] = static_cast<float>(
            kaiser_sinc(static_cast<double>(j - reach) / step, lowpass_reach, 6) / step);
    }
    return taps;
}

// Multipath tilts a band's skirts, but hardly moves the feet, where they meet the floor. Those show
// only on a strong signal with no neighbour. `level` is the logarithm of the spectrum.
template <class Level>
std::optional<double> between_feet(const Level& level)
{
    constexpr double step = 0.05;
    constexpr int steps = 100; // inward, from beyond the farthest foot to within any band
    constexpr double outermost = 7;
    constexpr int floor_steps = 12; // that the floor is measured over
    constexpr double foot = 0.7;    // in nepers over the floor: 4 deviations of its noise
    constexpr double least_height = 3;
    constexpr double widest_band = 2 * M_PI * 1.6;
    std::array<double, 2> feet{};
    for (const int side : {0, 1}) {
        std::array<double, steps> levels{};
        for (int i = 0; i < steps; ++i) {
            levels.at(i) = level((2 * side - 1) * (outermost - i * step));
        }
        int i = 0;
        double floor = std::numeric_limits<double>::infinity();
        for (int first = 0; first + floor_steps <= steps; ++first) {
            const double* from = &levels.at(first);
            const double mean = std::accumulate(from, from + floor_steps, 0.0) / floor_steps;
            i = mean < floor ? first + floor_steps / 2 : i;
            floor = std::min(floor, mean);
        }
        if (std::max({level(-1), level(0), level(1)}) < floor + least_height) {
            return std::nullopt;
        }
        // Going outward from the skirt, a peak of the noise cannot be taken for the foot.
        while (i + 1 < steps && levels.at(i) < floor + 2 * foot) {
            ++i;
        }
        while (i > 0 && levels.at(i) > floor + foot) {
            --i;
        }
        feet.at(side) = outermost - i * step;
    }
    const double width = feet[0] + feet[1];
    return width > 2 * M_PI && width < widest_band ? std::optional((feet[1] - feet[0]) / 2)
                                                   : std::nullopt;
}

} // namespace

sample_store::sample_store(std::size_t inputs, double sps, double rolloff, std::size_t kept_symbols)
    : d_decimation(std::max<std::int64_t>(1, static_cast<std::int64_t>(sps / least_rate))),
      d_rate(sps / static_cast<double>(d_decimation)), d_rolloff(rolloff),
      d_lowpass(lowpass_for(d_decimation)),
      d_length(
          simd::round_up(static_cast<std::size_t>(2 * filter_reach * d_rate), front_loops::width)),
      d_matched((phases + 1) * d_length),
      d_raw(inputs, d_decimation > 1 ? raw_piece + 2 * d_lowpass.size() : 0),
      d_stored(inputs, static_cast<std::size_t>(static_cast<double>(kept_symbols) * d_rate)),
      d_tuned(1, static_cast<std::size_t>(longest_read * d_rate) + 2 * d_length),
      d_transform(d_rate < 3 ? 64 : 128), d_window(d_transform.bins()),
      d_bins(1, d_transform.bins()), d_spectrum(d_transform.bins())
{
    for (std::size_t phase = 0; phase <= phases; ++phase) {
        const double centre =
            static_cast<double>(d_length) / 2 - 1 + static_cast<double>(phase) / phases;
        for (std::size_t j = 0; j < d_length; ++j) {
            // The taper takes the ends to zero, so that the response is the same at every delay.
            const double t = (static_cast<double>(j) - centre) / d_rate;
            const double taper = std::clamp(filter_reach - std::abs(t), 0.0, 1.0);
            d_matched[phase * d_length + j] =
                static_cast<float>(taper * root_raised_cosine(t, rolloff) / d_rate);
        }
    }
    for (std::size_t i = 0; i < d_window.size(); ++i) {
        d_window[i] = static_cast<float>(
            std::sin(M_PI * (static_cast<double>(i) + 0.5) / static_cast<double>(d_window.size())));
    }
}

void sample_store::clear()
{
    d_raw.clear();
    d_stored.clear();
    d_bad_samples = 0;
}

std::size_t sample_store::missing(double time) const
{
    const auto last =
        static_cast<std::int64_t>(time * d_rate) + static_cast<std::int64_t>(d_length / 2) + 1;
    const std::int64_t needed = d_decimation > 1
                                    ? (last + lowpass_reach) * d_decimation - d_raw.end()
                                    : last + 1 - d_stored.end();
    return std::max<std::int64_t>(needed, 0);
}

void sample_store::take(const sample* const* in, std::size_t first, std::size_t n,
                        sliding_rows& rows)
{
    const std::int64_t at = rows.append(n);
    for (std::size_t input = 0; input < inputs(); ++input) {
        const front_loops::row row = rows.at(input, at);
        if (in == nullptr) {
            row.clear(n);
        } else if (!(d_simd.deinterleave(in[input] + first, row, n).energy <= bad_power)) {
            for (std::size_t i = 0; i < n; ++i) {
                row.set(i, clean_sample(row[i], d_bad_samples));
            }
        }
    }
}

void sample_store::push(const sample* const* in, std::size_t first, std::size_t n)
{
    if (d_decimation == 1) {
        take(in, first, n, d_stored);
        return;
    }
    for (std::size_t done = 0; done < n; done += raw_piece) {
        take(in, first + done, std::min(raw_piece, n - done), d_raw);
        const std::int64_t count = d_raw.end() / d_decimation - lowpass_reach + 1 - d_stored.end();
        if (count <= 0) {
            continue;
        }
        const std::int64_t at = d_stored.append(count);
        for (std::size_t input = 0; input < inputs(); ++input) {
            d_loops.resample(d_raw.at(input, (at - lowpass_reach) * d_decimation),
                             {d_lowpass.data(), d_lowpass.size(), 0}, 0,
                             static_cast<double>(d_decimation), d_stored.at(input, at), count);
        }
    }
}

void sample_store::tune(std::size_t input, double start, double end, double frequency)
{
    const auto half = static_cast<std::int64_t>(d_length / 2);
    d_tuned_from = static_cast<std::int64_t>(std::floor(start * d_rate));
    const std::int64_t first = d_tuned_from - half + 1;
    const std::int64_t last = static_cast<std::int64_t>(end * d_rate) + half + 1;
    const phase_curve turn{frequency * (start - static_cast<double>(first) / d_rate),
                           -frequency / d_rate};
    d_loops.spin(d_stored.at(input, first), turn, 1, d_tuned[0], last + 1 - first);
}

void sample_store::read(double start, double step, front_loops::row out, std::size_t n) const
{
    d_loops.resample(d_tuned[0], {d_matched.data(), d_length, phases},
                     start * d_rate - static_cast<double>(d_tuned_from), step * d_rate, out, n);
}

void sample_store::add_spectrum(std::size_t input, std::int64_t first)
{
    const front_loops::row x = d_stored.at(input, first);
    for (std::size_t i = 0; i < d_window.size(); ++i) {
        d_transform.time[i] = x[i] * d_window[i];
    }
    d_transform.forward(d_bins[0]);
    for (std::size_t k = 0; k < d_spectrum.size(); ++k) {
        d_spectrum[k] += power_of(std::complex<double>(d_bins[0][k]));
    }
}

// Slides a window as wide as the signal over the spectrum in decibels. It comes to rest with its
// ends equally high on the two skirts, whatever multipath has done to the band between them.
std::optional<double> sample_store::band_centre(double start, double end)
{
    constexpr double farthest = 1.4;     // twice the promised pull-in
    constexpr double depth = 1e-3;       // what lies further under the peak is taken as floor
    constexpr double least_height = 0.3; // over the rest, in nepers of power; noise gives 0.1
    const auto size = static_cast<std::int64_t>(d_spectrum.size());
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0);
    for (auto first = static_cast<std::int64_t>(start * d_rate);
         first + size <= static_cast<std::int64_t>(end * d_rate); first += size / 2) {
        for (std::size_t input = 0; input < inputs(); ++input) {
            add_spectrum(input, first);
        }
    }
    const double floor = depth * *std::max_element(d_spectrum.begin(), d_spectrum.end());
    if (floor <= silent_power) {
        return std::nullopt;
    }
    for (double& power : d_spectrum) {
        power = std::log(power / floor + 1);
    }
    const double bins_a_radian = static_cast<double>(size) / (2 * M_PI * d_rate);
    const auto level = [&](double frequency) {
        const double bin = frequency * bins_a_radian + static_cast<double>(size);
        const auto below = static_cast<std::int64_t>(bin);
        const double part = bin - static_cast<double>(below);
        return (1 - part) * d_spectrum[below % size] + part * d_spectrum[(below + 1) % size];
    };
    constexpr int steps = 28;
    constexpr double step = farthest / steps;
    const double edge = M_PI * (1 + d_rolloff / 3);
    double best = 0;
    double highest = 0;
    for (const double side : {-1, 1}) {
        double gained = 0;
        for (int i = 1; i <= steps; ++i) {
            const double between = side * (i - 0.5) * step;
            gained += level(between + side * edge) - level(between - side * edge);
            if (gained > highest) {
                highest = gained;
                best = side * i * step;
            }
        }
    }
    double height = 0;
    for (int i = 0; i < steps; ++i) {
        const double part = (i + 0.5) / steps - 0.5;
        height += (level(best + part * 1.5 * M_PI) -
                   level(best + std::copysign(1.5 * M_PI, part) + part)) /
                  steps;
    }
    if (height <= least_height) {
        return std::nullopt;
    }
    return between_feet(level).value_or(best);
}

} // namespace gr::ortho

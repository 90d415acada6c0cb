// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibrate/correction.h"

#include "calibrate/calibration_book.h"

namespace gr::ortho
{

correction::correction(std::size_t inputs, long common_delay)
    : d_common_delay(common_delay), d_filters(inputs), d_fft(256), d_spectra(2, d_fft.bins()),
      d_work(2, longest_piece + length)
{
}

void correction::set(const calibration& given)
{
    for (std::size_t input = 0; input < d_filters.size(); ++input) {
        const auto& response = given.responses[input];
        filter& own = d_filters[input];
        own.own_delay = given.delays[input];
        own.factor = is_matched(given, input) ? static_cast<bin>(1.0 / given.gains[input]) : bin{};
        own.equalizes = response[response_taps / 2] != 1.0 ||
                        std::count(response.begin(), response.end(), 0.0) + 1 != response_taps;
        if (own.equalizes) {
            design(input, response);
        }
    }
}

void correction::design(std::size_t input, const std::vector<std::complex<double>>& response)
{
    const std::size_t size = d_fft.bins();
    const auto wanted = d_spectra[0];
    const auto own = d_spectra[1];
    const double centre = input_line::reach - 1 + (delay(input) - std::floor(delay(input)));
    d_fft.time.clear();
    for (std::size_t i = 0; i < length; ++i) {
        d_fft.time[i] = windowed_sinc(static_cast<double>(i) - centre, input_line::reach);
    }
    d_fft.forward(wanted);
    d_fft.time.clear();
    for (std::size_t i = 0; i < response_taps; ++i) {
        d_fft.time[(i + size - response_taps / 2) % size] = static_cast<bin>(response[i]);
    }
    d_fft.forward(own);
    constexpr float deepest_notch = 0.01F; // raising one by over 20 dB would only raise noise
    for (std::size_t i = 0; i < size; ++i) {
        wanted.set(i,
                   times(wanted[i], std::conj(own[i])) / std::max(power_of(own[i]), deepest_notch));
    }
    d_fft.inverse(wanted);
    filter& made = d_filters[input];
    for (std::size_t i = 0; i < length; ++i) {
        made.weights[i] = std::conj(times(d_fft.time[i], made.factor)) / d_fft.round_trip();
    }
}

void correction::apply(std::size_t input, input_line& line, long gap, bin* out, std::size_t n)
{
    const filter& own = d_filters[input];
    if (!own.equalizes) {
        const bin weight = std::conj(own.factor);
        d_simd.deinterleave(line.read(n, delay(input, gap)), d_work[0], n);
        d_simd.combine(d_work[1], nullptr, {d_work.rows(), &weight, 1, 0}, n);
        d_simd.interleave(d_work[1], out, n);
        return;
    }
    const double newest =
        std::floor(delay(input)) + static_cast<double>(gap) - (input_line::reach - 1);
    d_simd.deinterleave(line.read(n + length - 1, newest), d_work[0], n + length - 1);
    std::array<simd::split<bin>, length> rows{};
    for (std::size_t i = 0; i < length; ++i) {
        rows[i] = d_work[0] + (length - 1 - i);
    }
    d_simd.combine(d_work[1], nullptr, {rows.data(), own.weights.data(), length, 0}, n);
    d_simd.interleave(d_work[1], out, n);
}

} // namespace gr::ortho

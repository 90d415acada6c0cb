// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/input_guard.h"

#include "dsp/clean_sample.h"

namespace gr::ortho
{

template <class T>
input_guard<T>::input_guard(std::size_t inputs, std::size_t span) : d_span(span), d_energies(inputs)
{
}

template <class T>
void input_guard<T>::admit(const T* const* in, std::size_t first, std::size_t n,
                           const simd::split<T>* rows, std::size_t at)
{
    d_length = d_active = n;
    d_bad.reset();
    d_unlearnable.reset();

    // The vector pass only rules out bad and silent samples, with a margin of two. Borderline ones
    // go to the exact scalar tests, so that the result does not depend on the chunk's length.
    bool never_silent = false;
    for (std::size_t c = 0; c < d_energies.size(); ++c) {
        const simd::levels found = d_simd.deinterleave(in[c] + first, rows[c] + at, n);
        const bool clean = found.energy < bad_power / 2;
        d_energies[c] = clean ? found.energy : zero_bad_samples(rows[c] + at, !d_muted[c]);
        never_silent = never_silent || (clean && found.least_power > 2 * silent_power);
    }
    if (!never_silent || d_bad.any() || d_holdoff > 0) {
        classify(rows, at);
    }
    for (std::size_t c = 0; c < d_energies.size(); ++c) {
        if (d_muted[c]) {
            (rows[c] + at).clear(n);
        }
    }
}

template <class T>
double input_guard<T>::zero_bad_samples(simd::split<T> row, bool stops_adaptation)
{
    double energy = 0;
    for (std::size_t i = 0; i < d_length; ++i) {
        const float power = power_of(row[i]);
        if (power <= bad_power) {
            energy += power;
        } else {
            row.set(i, T{});
            d_bad[i] = d_bad[i] || stops_adaptation;
            ++d_bad_samples;
        }
    }
    return energy;
}

template <class T>
void input_guard<T>::classify(const simd::split<T>* rows, std::size_t at)
{
    for (std::size_t i = 0; i < d_length; ++i) {
        const bool silent = std::none_of(rows, rows + d_energies.size(), [&](simd::split<T> row) {
            return power_of(row[at + i]) > silent_power;
        });
        if (d_bad[i]) {
            d_holdoff = d_span;
        }
        d_unlearnable[i] = silent || d_holdoff > 0;
        d_holdoff -= d_holdoff > 0 ? 1 : 0;
        d_active -= silent ? 1 : 0;
    }
}

template <class T>
typename input_guard<T>::run input_guard<T>::run_at(std::size_t from) const
{
    if (d_unlearnable.none()) {
        return {d_length - from, true};
    }
    std::size_t end = from + 1;
    while (end < d_length && d_unlearnable[end] == d_unlearnable[from]) {
        ++end;
    }
    return {end - from, !d_unlearnable[from]};
}

template <class T>
void input_guard<T>::reset()
{
    d_muted.reset();
    d_holdoff = 0;
    d_bad_samples = 0;
}

template class input_guard<float>;
template class input_guard<std::complex<float>>;

} // namespace gr::ortho

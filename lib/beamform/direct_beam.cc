// SPDX-License-Identifier: GPL-3.0-or-later
#include "beamform/direct_beam.h"

#include "dsp/clean_sample.h"
#include "simd/dispatch.h"

#include <limits>
#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "beamform/direct_beam.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{

template <class T>
float form_directly(const T* const* in, std::size_t first, const T* weights, std::size_t sensors,
                    split<T> out, double* energies)
{
    using P = pack<T>;
    // Eight independent sums hide the latency of a multiply-add.
    constexpr std::size_t width = is_complex<T> ? 4 : 8;
    typename P::vec sensor_energies[max_inputs];
    std::fill_n(sensor_energies, sensors, P::splat(0));
    auto least = P::splat(std::numeric_limits<float>::max());
    for (std::size_t at = 0; at < chunk_size; at += width * P::lanes) {
        P totals[width];
        for (P& total : totals) {
            total = P::zero();
        }
        for (std::size_t m = 0; m < sensors; ++m) {
            const P weight = P::all(weights[m]);
            const T* samples = in[m] + first + at;
            auto energy = sensor_energies[m];
            for (std::size_t v = 0; v < width; ++v) {
                // The CPU does not foresee a read that comes a whole round of the sensors later.
                __builtin_prefetch(samples + (width + v) * P::lanes);
                const P value = P::load_interleaved(samples + v * P::lanes);
                totals[v] = totals[v].plus_conj_product(weight, value);
                energy = value.add_power_to(energy);
            }
            sensor_energies[m] = energy;
        }
        for (std::size_t v = 0; v < width; ++v) {
            totals[v].store(out, at + v * P::lanes);
            least = hn::Min(least, totals[v].add_power_to(P::splat(0)));
        }
    }
    for (std::size_t m = 0; m < sensors; ++m) {
        energies[m] = P::sum(sensor_energies[m]);
    }
    return hn::GetLane(hn::MinOfLanes(typename P::tag(), least));
}

auto direct_loops()
{
    return std::make_tuple(&form_directly<float>, &form_directly<std::complex<float>>);
}

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(direct_loops);
auto current_direct_loops() { return ORTHO_DISPATCH(direct_loops)(); }

} // namespace simd

template <class T>
direct_beam<T>::direct_beam(std::size_t sensors)
    : d_loop(std::get<loop>(simd::current_direct_loops())), d_energies(sensors)
{
}

template <class T>
bool direct_beam<T>::form(const T* const* in, std::size_t first, const T* weights,
                          simd::split<T> out)
{
    const std::size_t sensors = d_energies.size();
    const double least = d_loop(in, first, weights, sensors, out, d_energies.data());
    double squared_norm = 0;
    for (std::size_t m = 0; m < sensors; ++m) {
        if (!(d_energies[m] < bad_power / 2)) {
            return false;
        }
        squared_norm += power_of(weights[m]);
    }
    // No silent instant could give so much, by Cauchy and Schwarz.
    return least > 2 * squared_norm * static_cast<double>(sensors) * silent_power;
}

template class direct_beam<float>;
template class direct_beam<std::complex<float>>;

} // namespace gr::ortho
#endif

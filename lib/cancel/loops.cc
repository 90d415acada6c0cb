// SPDX-License-Identifier: GPL-3.0-or-later
#include "cancel/loops.h"

#include "simd/dispatch.h"

#include <tuple>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "cancel/loops.cc"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ortho::simd::HWY_NAMESPACE
{
namespace cancelling
{

using bin = std::complex<float>;

template <class T>
cancel::moments<T> measure(split<T> x, std::size_t n)
{
    using P = pack<T>;
    constexpr std::size_t longest_run = 256; // of a sum in single precision
    cancel::moments<T> found{};
    std::size_t i = 0;
    while (i + P::lanes <= n) {
        P sum = P::zero();
        P squares = P::zero();
        for (const std::size_t end = std::min(n, i + longest_run); i + P::lanes <= end;
             i += P::lanes) {
            const P value = P::load(x, i);
            sum = sum.plus(value);
            squares = squares.plus_partwise(value, value);
        }
        found.sum += wide_t<T>(sum.summed().first());
        found.energy += P::sum(hn::Add(squares.re, squares.im));
    }
    for (; i < n; ++i) {
        found.sum += wide_t<T>(x[i]);
        found.energy += power_of(x[i]);
    }
    return found;
}

template <class T>
void shift(split<T> out, split<T> x, T constant, std::size_t n)
{
    using P = pack<T>;
    const P constants = P::all(constant);
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::load(x, i).plus(constants).store(out, i);
    }
}

void add_products(split<bin> out, split<bin> a, split<bin> b, std::size_t n)
{
    using P = pack<bin>;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::load(out, i).plus_product(P::load(a, i), P::load(b, i)).store(out, i);
    }
}

void conj_products(split<bin> out, split<bin> a, split<bin> b, std::size_t n)
{
    using P = pack<bin>;
    for (std::size_t i = 0; i < n; i += P::lanes) {
        P::conj_product(P::load(a, i), P::load(b, i)).store(out, i);
    }
}

template <class... T>
std::tuple<cancel::loops<T>...> tables()
{
    return {{measure<T>, shift<T>, add_products, conj_products}...};
}

} // namespace cancelling

auto canceller_tables() { return cancelling::tables<float, std::complex<float>>(); }

} // namespace gr::ortho::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::ortho
{
namespace simd
{

HWY_EXPORT(canceller_tables);

template <class T>
cancel::loops<T> chosen_canceller_loops()
{
    return std::get<cancel::loops<T>>(ORTHO_DISPATCH(canceller_tables)());
}

} // namespace simd

template <class T>
cancel::loops<T> cancel::loops<T>::get()
{
    return simd::chosen_canceller_loops<T>();
}

template struct cancel::loops<float>;
template struct cancel::loops<std::complex<float>>;

} // namespace gr::ortho
#endif

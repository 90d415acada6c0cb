// SPDX-License-Identifier: GPL-3.0-or-later
#include "fixed/words.h"
#include "lattice/array_lattice.h"

namespace gr::ortho
{
namespace
{

/// Equations (41) to (43): the cosine by Newton's iteration for an inverse square root.
class newton_rotation : public fixed_words<std::int64_t>
{
public:
    newton_rotation(std::size_t blocks, const fixed_format& format)
        : fixed_words(blocks, format), d_bits(d_length - 2),
          d_inner_bits(format.extended_precision ? 40 : d_bits),
          d_iterations(format.iterations.value_or(10))
    {
    }

    void set_forgetting(double forgetting)
    {
        d_decay = std::llround(std::ldexp(std::sqrt(forgetting), d_bits + 1));
    }

    void rotate(const prearrays<word>& rows, std::size_t count, double /*floor*/)
    {
        const auto decayed = [&](word value) { return down(int128{value} * d_decay, d_bits + 1); };
        const auto sum = [&](int128 products) { return saturated(down(products, d_bits)); };
        for (std::size_t i = 0; i < count; ++i) {
            const word root = std::max<word>(decayed(rows.root[i]), 1);
            const auto [c, s_re, s_im] = angle(root, rows.lead_re[i], rows.lead_im[i]);
            const word p_re = decayed(rows.cross_re[i]);
            const word p_im = decayed(rows.cross_im[i]);
            const word e_re = rows.error_re[i];
            const word e_im = rows.error_im[i];
            rows.root[i] =
                std::max<word>(sum(c * root + s_re * rows.lead_re[i] + s_im * rows.lead_im[i]), 1);
            rows.cross_re[i] = sum(c * p_re + s_re * e_re + s_im * e_im);
            rows.cross_im[i] = sum(c * p_im + s_re * e_im - s_im * e_re);
            rows.error_re[i] = sum(c * e_re - s_re * p_re + s_im * p_im);
            rows.error_im[i] = sum(c * e_im - s_re * p_im - s_im * p_re);
        }
    }

private:
    struct cosine_and_sine {
        int128 c;
        int128 s_re;
        int128 s_im;
    };

    word down(int128 value, int bits) const
    {
        return static_cast<word>(shift_down(value, bits, d_nearest));
    }

    cosine_and_sine angle(word root, word lead_re, word lead_im) const
    {
        int scale = 0; // K = 2^scale keeps both parts of tau within 1
        while (std::max(std::abs(lead_re), std::abs(lead_im)) > root << scale) {
            ++scale;
        }
        const int q = d_inner_bits;
        const int128 one = int128{1} << q;
        const auto ratio = [&](word part) {
            const word divisor = root << scale;
            const int128 size = (std::abs(part) * one + (d_nearest ? divisor / 2 : 0)) / divisor;
            return part < 0 ? -size : size;
        };
        const int128 tau_re = ratio(lead_re);
        const int128 tau_im = ratio(lead_im);
        const int128 a = down(one, 2 * scale) + down(tau_re * tau_re + tau_im * tau_im, q);
        int128 c = one / 2;
        for (long step = 0; step < d_iterations; ++step) {
            const int128 next = down(c * (3 * one - down(a * down(c * c, q), q)), q + 1);
            if (std::exchange(c, next) == next) {
                break;
            }
        }
        return {down(c, q - d_bits + scale), down(c * tau_re, 2 * q - d_bits),
                down(c * tau_im, 2 * q - d_bits)};
    }

    int d_bits; // fractional, of the cosine and sine
    int d_inner_bits;
    long d_iterations;
    word d_decay = 0;
};

} // namespace

template <class T>
polymorphic<lattice_engine<T>> make_newton_lattice(const lattice_shape& shape,
                                                   const fixed_format& format)
{
    return std::make_unique<array_lattice<T, newton_rotation>>(shape, format);
}

template polymorphic<lattice_engine<float>> make_newton_lattice(const lattice_shape&,
                                                                const fixed_format&);
template polymorphic<lattice_engine<std::complex<float>>> make_newton_lattice(const lattice_shape&,
                                                                              const fixed_format&);

} // namespace gr::ortho

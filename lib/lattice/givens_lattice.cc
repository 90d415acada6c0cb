// SPDX-License-Identifier: GPL-3.0-or-later
#include "lattice/array_lattice.h"

namespace gr::ortho
{
namespace
{

/// Equation (41), in double precision.
class givens_rotation
{
public:
    using word = double;

    explicit givens_rotation(std::size_t /*blocks*/) {}

    void set_forgetting(double forgetting) { d_decay = std::sqrt(forgetting); }

    void rotate(const prearrays<word>& rows, std::size_t count, double floor) const
    {
        for (std::size_t i = 0; i < count; ++i) {
            const std::complex<double> lead(rows.lead_re[i], rows.lead_im[i]);
            const std::complex<double> error(rows.error_re[i], rows.error_im[i]);
            const double old_root = d_decay * rows.root[i];
            const double kept = old_root * old_root + floor + 1e-100;
            const double root = std::sqrt(kept + power_of(lead));
            const double kept_root = std::sqrt(kept);
            // The floor is one more row of data, with nothing to predict.
            const auto cross = std::complex<double>(rows.cross_re[i], rows.cross_im[i]) *
                               (d_decay * old_root / kept_root);
            const double cosine = kept_root / root;
            const auto sine = lead * (1 / root);
            const auto new_cross = cosine * cross + times(std::conj(sine), error);
            const auto new_error = cosine * error - times(sine, cross);
            rows.root[i] = root;
            rows.cross_re[i] = new_cross.real();
            rows.cross_im[i] = new_cross.imag();
            rows.error_re[i] = new_error.real();
            rows.error_im[i] = new_error.imag();
        }
    }

    static word to_word(double value, std::size_t /*block*/) { return value; }
    static double to_value(word value, std::size_t /*block*/) { return value; }
    static word carry(word value, std::size_t /*from*/, std::size_t /*to*/) { return value; }
    static bool has_many_formats() { return false; }
    static word unit() { return 1; }
    static word least_root() { return 0; }
    static word unnormalize(word error, word conversion_root) { return error / conversion_root; }
    static word plus_normalized(word error, word value, word conversion_root)
    {
        return error + value * conversion_root;
    }
    static word difference(word a, word b) { return a - b; }

    static std::uint64_t saturations() { return 0; }
    void clear_counts() {}

private:
    double d_decay = 1;
};

} // namespace

template <class T>
polymorphic<lattice_engine<T>> make_givens_lattice(const lattice_shape& shape)
{
    return std::make_unique<array_lattice<T, givens_rotation>>(shape);
}

template polymorphic<lattice_engine<float>> make_givens_lattice(const lattice_shape&);
template polymorphic<lattice_engine<std::complex<float>>> make_givens_lattice(const lattice_shape&);

} // namespace gr::ortho

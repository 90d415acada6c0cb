// SPDX-License-Identifier: GPL-3.0-or-later
#include "fixed/cordic.h"
#include "fixed/words.h"
#include "lattice/array_lattice.h"

namespace gr::ortho
{
namespace
{

template <class Word>
class cordic_rotation : public fixed_words<Word>
{
public:
    cordic_rotation(std::size_t blocks, const fixed_format& format, bool complex)
        : fixed_words<Word>(blocks, format), d_path(format, complex),
          d_givens(cordic_givens<Word>::get(complex))
    {
    }

    void set_forgetting(double forgetting) { d_path.set_forgetting(forgetting); }

    void rotate(const prearrays<Word>& rows, std::size_t count, double /*floor*/)
    {
        this->d_saturations += d_givens.rotate(d_path, rows, count);
    }

private:
    cordic_path d_path;
    cordic_givens<Word> d_givens;
};

} // namespace

template <class T>
polymorphic<lattice_engine<T>> make_cordic_lattice(const lattice_shape& shape,
                                                   const fixed_format& format)
{
    if (cordic_path(format, is_complex<T>).width() <= 32) {
        return std::make_unique<array_lattice<T, cordic_rotation<std::int32_t>>>(shape, format,
                                                                                 is_complex<T>);
    }
    return std::make_unique<array_lattice<T, cordic_rotation<std::int64_t>>>(shape, format,
                                                                             is_complex<T>);
}

template polymorphic<lattice_engine<float>> make_cordic_lattice(const lattice_shape&,
                                                                const fixed_format&);
template polymorphic<lattice_engine<std::complex<float>>> make_cordic_lattice(const lattice_shape&,
                                                                              const fixed_format&);

} // namespace gr::ortho

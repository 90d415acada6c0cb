// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/lattice.h>

#include "lattice/guarded_lattice.h"

namespace gr::ortho::kernel
{

template <class T>
lattice<T>::lattice(const std::vector<long>& orders, const lattice_settings& settings)
    : d_core(std::make_unique<guarded_lattice<T>>(orders, settings))
{
}

template <class T>
lattice<T>::lattice(const lattice& other)
    : adaptive(other), d_core(std::make_unique<guarded_lattice<T>>(*other.d_core))
{
}

template <class T>
lattice<T>::~lattice() = default;

template <class T>
const lattice_settings& lattice<T>::settings() const
{
    return d_core->settings();
}

template <class T>
void lattice<T>::set_settings(const lattice_settings& settings)
{
    lattice_settings changed = settings;
    changed.arithmetic = this->settings().arithmetic;
    changed.format = this->settings().format;
    d_core->set_settings(changed);
}

template <class T>
void lattice<T>::set_forgetting(double forgetting)
{
    lattice_settings changed = settings();
    changed.forgetting = forgetting;
    changed.chooses_forgetting = false;
    d_core->set_settings(changed);
}

template <class T>
void lattice<T>::set_delta(std::optional<double> delta)
{
    lattice_settings changed = settings();
    changed.delta = delta;
    d_core->set_settings(changed);
}

template <class T>
std::size_t lattice<T>::num_blocks() const
{
    return d_core->shape().blocks();
}

template <class T>
std::uint64_t lattice<T>::saturations() const
{
    return d_core->saturations();
}

template <class T>
std::vector<double> lattice<T>::peaks() const
{
    return d_core->peaks();
}

template <class T>
std::uint64_t lattice<T>::restarts() const
{
    return d_core->restarts();
}

template <class T>
std::vector<notice> lattice<T>::notices() const
{
    if (!d_core->saturates_often()) {
        return {};
    }
    return {{"saturation",
             "the fixed-point words keep saturating; lower input_scale or raise integer_bits. "
             "ortho.fixed_point.choose_format picks both from a capture"}};
}

template class lattice<float>;
template class lattice<std::complex<float>>;

} // namespace gr::ortho::kernel

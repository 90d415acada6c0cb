// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/kernel/adaptive.h>
#include <gnuradio/ortho/kernel/lattice_settings.h>
#include <gnuradio/ortho/kernel/sample.h>

#include <memory>

namespace gr::ortho
{
template <class T>
class guarded_lattice;
} // namespace gr::ortho

namespace gr::ortho::kernel
{

/// What lattice_filter and lattice_dfe share. T is float or std::complex<float>.
template <class T>
class ORTHO_API lattice : public adaptive
{
public:
    lattice(const lattice& other);
    ~lattice() override;

    const lattice_settings& settings() const;
    /// Takes all but the arithmetic and its format, which stay.
    void set_settings(const lattice_settings& settings);
    void set_forgetting(double forgetting);
    /// Used from the next reset or restart on.
    void set_delta(std::optional<double> delta);

    /// The longest order.
    std::size_t num_blocks() const;

    /// How many fixed-point results did not fit their word.
    std::uint64_t saturations() const;
    /// With givens arithmetic, the largest magnitude that each lattice block has had to store.
    std::vector<double> peaks() const;

    std::uint64_t restarts() const override;
    std::vector<notice> notices() const override;

protected:
    lattice(const std::vector<long>& orders, const lattice_settings& settings);

    guarded_lattice<T>& core() const { return *d_core; }

private:
    std::unique_ptr<guarded_lattice<T>> d_core;
};

} // namespace gr::ortho::kernel

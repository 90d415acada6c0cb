// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/lattice_filter.h>

namespace gr::ortho
{

/// Inputs: one for each order, then the desired signal. Outputs: the a priori error, and optionally
/// the estimate, the a posteriori error and the conversion factor (float).
///
/// `cmd` keys: the live settings. `status` keys: saturations.
template <class S>
class ORTHO_API lattice_filter final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<lattice_filter>;
    using kernel_type = kernel::lattice_filter<S>;

    static sptr make(const std::vector<long>& orders, const lattice_settings& settings = {},
                     long report_interval = default_report_interval);
    lattice_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

using lattice_filter_cc = lattice_filter<gr_complex>;
using lattice_filter_ff = lattice_filter<float>;
using lattice_filter_sc16 = lattice_filter<sc16>;

} // namespace gr::ortho

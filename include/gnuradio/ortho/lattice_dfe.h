// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/lattice_dfe.h>

namespace gr::ortho
{

/// One input for each antenna, at sps samples a symbol. Outputs: soft symbols, and optionally
/// decisions, error and state (short). A tag on input 0 marks the first training sample; if its
/// value is a number, that is its strength. A `freq_est` tag in the same symbol gives the carrier
/// offset, in radians a symbol.
///
/// `cmd` keys: the live settings.
/// `status` keys: mse, carrier_offset, locked, state, saturations.
template <class S>
class ORTHO_API lattice_dfe : public adaptive_block
{
public:
    using sptr = std::shared_ptr<lattice_dfe>;
    using kernel_type = kernel::lattice_dfe<S>;

    static sptr make(const dfe_layout& layout, const dfe_settings& settings = {},
                     const lattice_settings& arithmetic = dfe_lattice_settings().joined(),
                     const std::string& training_start_tag = "corr_est",
                     long report_interval = default_report_interval);
    lattice_dfe(const std::shared_ptr<kernel_type>& kernel, const std::string& training_start_tag,
                long report_interval);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

protected:
    lattice_dfe(const std::string& name, int max_outputs,
                const std::shared_ptr<kernel_type>& kernel, const std::string& training_start_tag,
                long report_interval);

    const pmt::pmt_t& start_tag() const { return d_start_tag; }
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    void on_tag(const gr::tag_t& tag) override;

    pmt::pmt_t d_start_tag;
};

using lattice_dfe_cc = lattice_dfe<gr_complex>;
using lattice_dfe_sc16 = lattice_dfe<sc16>;

} // namespace gr::ortho

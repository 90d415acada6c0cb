// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/cordic.h>

namespace gr::ortho
{

/// A block over one of the stand-alone 16-bit kernels, made with that kernel's arguments.
///
/// `cmd` keys: frequency for a mixer, and word_length for a quantizer. `status` keys: saturations.
template <class Kernel>
class ORTHO_API word_block final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<word_block>;
    using kernel_type = Kernel;

    template <class... Arguments>
    static sptr make(const Arguments&... arguments)
    {
        return gnuradio::make_block_sptr<word_block>(std::make_shared<Kernel>(arguments...));
    }
    explicit word_block(const std::shared_ptr<Kernel>& kernel);

    locked<Kernel> kernel() { return lock<Kernel>(); }

private:
    static ports layout();
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
    pmt::pmt_t describe(pmt::pmt_t status) override;
};

/// sc16 in; magnitude and optionally phase out, as shorts.
using cordic_vectoring_sc16 = word_block<kernel::cordic_vectoring>;
/// sc16 in, and angles as shorts unless it is a mixer; sc16 out.
using cordic_rotation_sc16 = word_block<kernel::cordic_rotation>;
using quantizer_sc16 = word_block<kernel::quantizer>;

} // namespace gr::ortho

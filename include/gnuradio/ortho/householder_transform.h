// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ortho/adaptive_block.h>
#include <gnuradio/ortho/kernel/householder_transform.h>

namespace gr::ortho
{

/// One input for each sensor. Output 0 is the quiescent beam; the optional others are the blocked
/// streams, from which any unconstrained filter can predict the interference in it.
///
/// `cmd` keys: constraints (C, flat, row after row) and response.
template <class T>
class ORTHO_API householder_transform final : public adaptive_block
{
public:
    using sptr = std::shared_ptr<householder_transform>;
    using kernel_type = kernel::householder_transform<T>;

    static sptr make(constraint_set<T> constraints, long taps = 1);
    explicit householder_transform(const std::shared_ptr<kernel_type>& kernel);

    locked<kernel_type> kernel() { return lock<kernel_type>(); }

private:
    void process(const void* const* in, void* const* out, std::size_t num_outputs,
                 std::size_t n) override;
    std::function<void()> prepare(message_reader& command) override;
};

using householder_transform_cc = householder_transform<gr_complex>;
using householder_transform_ff = householder_transform<float>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/householder_transform.h>

#include "stream/block_name.h"
#include "stream/constraint_message.h"

namespace gr::ortho
{

template <class T>
typename householder_transform<T>::sptr
householder_transform<T>::make(constraint_set<T> constraints, long taps)
{
    return gnuradio::make_block_sptr<householder_transform>(
        std::make_shared<kernel_type>(std::move(constraints), taps));
}

template <class T>
householder_transform<T>::householder_transform(const std::shared_ptr<kernel_type>& kernel)
    : adaptive_block(block_name<T>("householder_transform"), kernel,
                     {sizeof(T), {sizeof(T)}, 1, 1 + static_cast<int>(kernel->num_blocked())},
                     default_report_interval)
{
}

template <class T>
void householder_transform<T>::process(const void* const* in, void* const* out,
                                       std::size_t num_outputs, std::size_t n)
{
    held<kernel_type>().process(reinterpret_cast<const T* const*>(in),
                                reinterpret_cast<T* const*>(out), num_outputs, n);
}

template <class T>
std::function<void()> householder_transform<T>::prepare(message_reader& command)
{
    auto& transform = held<kernel_type>();
    return [&transform, constraints = read_constraints(command, transform.constraints())] {
        if (constraints) {
            transform.set_constraints(*constraints);
        }
    };
}

template class householder_transform<float>;
template class householder_transform<gr_complex>;

} // namespace gr::ortho

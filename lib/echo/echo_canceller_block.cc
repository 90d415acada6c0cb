// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/echo_canceller.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename echo_canceller<T>::sptr echo_canceller<T>::make(const echo_layout& layout,
                                                         long report_interval)
{
    return gnuradio::make_block_sptr<echo_canceller>(std::make_shared<kernel_type>(layout),
                                                     report_interval);
}

template <class T>
echo_canceller<T>::echo_canceller(const std::shared_ptr<kernel_type>& kernel, long report_interval)
    : adaptive_block(block_name<T>("echo_canceller"), kernel, {sizeof(T), {sizeof(T)}, 1, 2},
                     report_interval)
{
}

template <class T>
void echo_canceller<T>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                std::size_t n)
{
    const optional_ports port{out, num_outputs};
    held<kernel_type>().process(reinterpret_cast<const T* const*>(in), port.at<T>(0), port.at<T>(1),
                                n);
}

template <class T>
std::function<void()> echo_canceller<T>::prepare(message_reader& command)
{
    command.skip({"erle", "delay", "drift", "double_talk"});
    return [] {};
}

template <class T>
pmt::pmt_t echo_canceller<T>::describe(pmt::pmt_t status)
{
    const auto& canceller = held<kernel_type>();
    const auto delay = canceller.delay();
    return with_entries(status, {{"erle", pmt::from_double(canceller.erle())},
                                 {"delay", delay ? pmt::from_double(*delay) : pmt::PMT_NIL},
                                 {"drift", pmt::from_double(canceller.drift())},
                                 {"double_talk", pmt::from_bool(canceller.double_talk())}});
}

template class echo_canceller<float>;
template class echo_canceller<gr_complex>;

} // namespace gr::ortho

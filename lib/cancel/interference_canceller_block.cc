// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/interference_canceller.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename interference_canceller<T>::sptr
interference_canceller<T>::make(const canceller_layout& layout, const canceller_settings& settings,
                                long report_interval)
{
    return gnuradio::make_block_sptr<interference_canceller>(
        std::make_shared<kernel_type>(layout, settings), report_interval);
}

template <class T>
interference_canceller<T>::interference_canceller(const std::shared_ptr<kernel_type>& kernel,
                                                  long report_interval)
    : adaptive_block(block_name<T>("interference_canceller"), kernel,
                     {sizeof(T), {sizeof(T)}, 1, 2}, report_interval)
{
}

template <class T>
void interference_canceller<T>::process(const void* const* in, void* const* out,
                                        std::size_t num_outputs, std::size_t n)
{
    const optional_ports port{out, num_outputs};
    held<kernel_type>().process(reinterpret_cast<const T* const*>(in), port.at<T>(0), port.at<T>(1),
                                n);
}

template <class T>
std::function<void()> interference_canceller<T>::prepare(message_reader& command)
{
    auto& canceller = held<kernel_type>();
    canceller_settings settings = canceller.settings();
    command.update(settings.describe());
    command.skip({"cancellation", "delay", "memory_in_use"});
    canceller.validate(settings);
    return [settings, &canceller] { canceller.set_settings(settings); };
}

template <class T>
pmt::pmt_t interference_canceller<T>::describe(pmt::pmt_t status)
{
    const auto& canceller = held<kernel_type>();
    return with_entries(status, {{"cancellation", pmt::from_double(canceller.cancellation())},
                                 {"delay", pmt::from_long(static_cast<long>(canceller.delay()))},
                                 {"memory_in_use", pmt::from_double(canceller.memory_in_use())}});
}

template class interference_canceller<float>;
template class interference_canceller<gr_complex>;

} // namespace gr::ortho

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/qrls_filter.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename qrls_filter<T>::sptr
qrls_filter<T>::make(const qrls_layout& layout, const qrls_settings& settings, long report_interval)
{
    return gnuradio::make_block_sptr<qrls_filter>(std::make_shared<kernel_type>(layout, settings),
                                                  report_interval);
}

template <class T>
qrls_filter<T>::qrls_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval)
    : adaptive_block(
          block_name<T>("qrls_filter"), kernel,
          {sizeof(T) * (kernel->layout().vector_input ? kernel->layout().taps.size() : 1),
           {sizeof(T)},
           1,
           2,
           1,
           sizeof(T)},
          report_interval)
{
    message_port_register_out(d_taps_port);
}

template <class T>
void qrls_filter<T>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                             std::size_t n)
{
    auto& filter = held<kernel_type>();
    const auto* inputs = reinterpret_cast<const T* const*>(in);
    const optional_ports port{out, num_outputs};
    if (filter.layout().vector_input) {
        filter.process_vectors(inputs[0], inputs[1], port.at<T>(0), port.at<T>(1), n);
    } else {
        filter.process(inputs, port.at<T>(0), port.at<T>(1), n);
    }
}

template <class T>
std::function<void()> qrls_filter<T>::prepare(message_reader& command)
{
    auto& filter = held<kernel_type>();
    qrls_settings settings = filter.given_settings();
    command.update(settings.describe());
    settings.validate();
    return [settings, &filter, taps = command.numbers<wide_t<T>>("taps")] {
        if (taps) {
            filter.set_taps(*taps);
        }
        filter.set_settings(settings);
    };
}

template <class T>
pmt::pmt_t qrls_filter<T>::all_taps()
{
    std::vector<wide_t<T>> all;
    for (const auto& filter : held<kernel_type>().taps()) {
        all.insert(all.end(), filter.begin(), filter.end());
    }
    return as_vector(all);
}

template <class T>
pmt::pmt_t qrls_filter<T>::describe(pmt::pmt_t status)
{
    return with_entries(status, {{"taps", all_taps()}});
}

template <class T>
void qrls_filter<T>::on_report()
{
    if (!pmt::is_null(message_subscribers(d_taps_port))) {
        message_port_pub(d_taps_port, pmt::cons(pmt::make_dict(), all_taps()));
    }
}

template class qrls_filter<float>;
template class qrls_filter<gr_complex>;

} // namespace gr::ortho

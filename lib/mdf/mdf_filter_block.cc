// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/mdf_filter.h>

#include "stream/block_name.h"
#include "stream/messages.h"

namespace gr::ortho
{

template <class T>
typename mdf_filter<T>::sptr mdf_filter<T>::make(const mdf_layout& layout,
                                                 const mdf_settings& settings, long report_interval)
{
    return gnuradio::make_block_sptr<mdf_filter>(std::make_shared<kernel_type>(layout, settings),
                                                 report_interval);
}

template <class T>
mdf_filter<T>::mdf_filter(const std::shared_ptr<kernel_type>& kernel, long report_interval)
    : adaptive_block(block_name<T>("mdf_filter"), kernel, {sizeof(T), {sizeof(T)}, 1, 2},
                     report_interval)
{
}

template <class T>
void mdf_filter<T>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                            std::size_t n)
{
    const optional_ports port{out, num_outputs};
    held<kernel_type>().process(reinterpret_cast<const T* const*>(in), port.at<T>(0), port.at<T>(1),
                                n);
}

template <class T>
std::function<void()> mdf_filter<T>::prepare(message_reader& command)
{
    auto& filter = held<kernel_type>();
    mdf_settings settings = filter.settings();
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
pmt::pmt_t mdf_filter<T>::describe(pmt::pmt_t status)
{
    return with_entries(status, {{"taps", as_vector(held<kernel_type>().taps().front())}});
}

template class mdf_filter<float>;
template class mdf_filter<gr_complex>;

} // namespace gr::ortho

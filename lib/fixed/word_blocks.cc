// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/cordic.h>

#include "stream/messages.h"

namespace gr::ortho
{
namespace
{

template <class Kernel>
constexpr bool vectors = std::is_same_v<Kernel, kernel::cordic_vectoring>;
template <class Kernel>
constexpr bool rotates = std::is_same_v<Kernel, kernel::cordic_rotation>;

} // namespace

template <class Kernel>
adaptive_block::ports word_block<Kernel>::layout()
{
    if constexpr (vectors<Kernel>) {
        return {sizeof(sc16), {sizeof(std::int16_t)}, 1, 2};
    } else {
        return {sizeof(sc16), {sizeof(sc16)}, 1, 1, 1, sizeof(std::int16_t)};
    }
}

template <class Kernel>
word_block<Kernel>::word_block(const std::shared_ptr<Kernel>& kernel)
    : adaptive_block(vectors<Kernel>   ? "cordic_vectoring_sc16"
                     : rotates<Kernel> ? "cordic_rotation_sc16"
                                       : "quantizer_sc16",
                     kernel, layout(), default_report_interval)
{
}

template <class Kernel>
void word_block<Kernel>::process(const void* const* in, void* const* out, std::size_t num_outputs,
                                 std::size_t n)
{
    auto& words = held<Kernel>();
    const auto* samples = static_cast<const sc16*>(in[0]);
    const optional_ports port{out, num_outputs};
    if constexpr (vectors<Kernel>) {
        words.process(samples, port.at<std::int16_t>(0), port.at<std::int16_t>(1), n);
    } else if constexpr (rotates<Kernel>) {
        const void* angles = in[words.num_inputs() - 1];
        words.process(samples, static_cast<const std::int16_t*>(angles), port.at<sc16>(0), n);
    } else {
        words.process(samples, port.at<sc16>(0), n);
    }
}

template <class Kernel>
std::function<void()> word_block<Kernel>::prepare(message_reader& command)
{
    command.skip({"saturations"});
    if constexpr (rotates<Kernel>) {
        if (const auto frequency = command.number("frequency")) {
            return [this, frequency] { held<Kernel>().set_frequency(*frequency); };
        }
    } else if constexpr (!vectors<Kernel>) {
        if (const auto length = command.integer("word_length")) {
            return [this, length] { held<Kernel>().set_word_length(*length); };
        }
    }
    return [] {};
}

template <class Kernel>
pmt::pmt_t word_block<Kernel>::describe(pmt::pmt_t status)
{
    return with_entries(status, {{"saturations", pmt::from_uint64(held<Kernel>().saturations())}});
}

template class word_block<kernel::cordic_vectoring>;
template class word_block<kernel::cordic_rotation>;
template class word_block<kernel::quantizer>;

} // namespace gr::ortho

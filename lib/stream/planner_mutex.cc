// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fft/fft.h>

#include "dsp/transform.h"

namespace gr::ortho
{

// Here, so that the kernels need nothing of GNU Radio.
std::mutex& fftw_planner_mutex() { return gr::fft::planner::mutex(); }

} // namespace gr::ortho

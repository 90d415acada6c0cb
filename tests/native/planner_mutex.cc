// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transform.h"

std::mutex& gr::ortho::fftw_planner_mutex()
{
    static std::mutex mutex;
    return mutex;
}

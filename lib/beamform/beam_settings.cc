// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/beam_settings.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

void beam_settings::validate() const
{
    if (step && (algorithm == "nlms" || algorithm == "qn")) {
        require(*step > 0 && *step < 2, "step", *step, "above 0 and below 2 for ", algorithm);
    }
    validate_each(*this);
}

} // namespace gr::ortho

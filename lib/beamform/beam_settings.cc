// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ortho/kernel/beam_settings.h>

#include "dsp/arguments.h"

namespace gr::ortho
{

void beam_settings::validate() const
{
    require_one_of("algorithm", algorithm, {"lms", "nlms", "qn", "rls", "smi"});
    if (step && (algorithm == "nlms" || algorithm == "qn")) {
        require(*step > 0 && *step < 2, "step", *step, "above 0 and below 2 for ", algorithm);
    } else if (step) {
        require(*step > 0 && *step <= 1e30, "step", *step, "above 0 and at most 1e30");
    }
    if (norm_limit) {
        require(*norm_limit == 0 || (*norm_limit >= 1 && *norm_limit <= 1e9), "norm_limit",
                *norm_limit, "0 (no limit) or from 1 to 1e9");
    }
    if (forgetting) {
        require_within("forgetting", *forgetting, 0.9, 1);
    }
    if (delta) {
        require_within("delta", *delta, 1e-30, 1e30);
    }
    if (update_interval) {
        require_within("update_interval", *update_interval, 1, 1e9);
    }
}

} // namespace gr::ortho

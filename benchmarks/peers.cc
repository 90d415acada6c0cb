// SPDX-License-Identifier: GPL-3.0-or-later
// Loops over the peers' C interfaces, so that Python's calls do not count against them.

#include <complex> // before liquid.h, which then uses std::complex

#include <liquid/liquid.h>
#include <speex/speex_echo.h>

using sample = std::complex<float>;

extern "C" {

void liquid_rls(unsigned taps, const sample* x, const sample* d, sample* y, long n)
{
    auto* filter = eqrls_cccf_create(nullptr, taps);
    for (long k = 0; k < n; ++k) {
        eqrls_cccf_push(filter, x[k]);
        eqrls_cccf_execute(filter, &y[k]);
        eqrls_cccf_step(filter, d[k], y[k]);
    }
    eqrls_cccf_destroy(filter);
}

void liquid_lms(unsigned taps, const sample* x, const sample* d, sample* y, long n)
{
    auto* filter = eqlms_cccf_create(nullptr, taps);
    for (long k = 0; k < n; ++k) {
        eqlms_cccf_push(filter, x[k]);
        eqlms_cccf_execute(filter, &y[k]);
        eqlms_cccf_step(filter, d[k], y[k]);
    }
    eqlms_cccf_destroy(filter);
}

void speex_cancel(int taps, int frame, int rate, const short* reference, const short* microphone,
                  short* cleaned, long n)
{
    auto* state = speex_echo_state_init(frame, taps);
    speex_echo_ctl(state, SPEEX_ECHO_SET_SAMPLING_RATE, &rate);
    for (long k = 0; k + frame <= n; k += frame) {
        speex_echo_cancellation(state, microphone + k, reference + k, cleaned + k);
    }
    speex_echo_state_destroy(state);
}
}

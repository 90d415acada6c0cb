// SPDX-License-Identifier: GPL-3.0-or-later
// Loops over the peers' C interfaces, so that Python's calls do not count against them.

#include <complex> // before liquid.h, which then uses std::complex

#include <eigen3/Eigen/Core>
#include <liquid/liquid.h>
#include <speex/speex_echo.h>

using sample = std::complex<float>;

extern "C" {

/// The textbook RLS, whose update is quadratic in the taps. liquid-dsp's is cubic.
void plain_rls(int taps, const sample* x, const sample* d, sample* y, long n)
{
    constexpr float forgetting = 0.99F;
    using matrix = Eigen::MatrixXcf;
    matrix inverse = matrix::Identity(taps, taps);
    Eigen::VectorXcf weights = Eigen::VectorXcf::Zero(taps);
    Eigen::VectorXcf direction(taps);
    for (long k = taps - 1; k < n; ++k) {
        const Eigen::Map<const Eigen::VectorXcf> line(x + k + 1 - taps, taps);
        y[k] = weights.dot(line);
        direction.noalias() = inverse.selfadjointView<Eigen::Lower>() * line;
        const float scale = 1 / (forgetting + line.dot(direction).real());
        weights += (scale * std::conj(d[k] - y[k])) * direction;
        inverse.selfadjointView<Eigen::Lower>().rankUpdate(direction, -scale);
        inverse *= 1 / forgetting;
        inverse.diagonal().imag().setZero(); // rounding there would grow
    }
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

void speex_cancel(int taps, int frame, int rate, int references, const short* reference,
                  const short* microphone, short* cleaned, long n)
{
    auto* state = speex_echo_state_init_mc(frame, taps, 1, references);
    speex_echo_ctl(state, SPEEX_ECHO_SET_SAMPLING_RATE, &rate);
    for (long k = 0; k + frame <= n; k += frame) {
        speex_echo_cancellation(state, microphone + k, reference + k * references, cleaned + k);
    }
    speex_echo_state_destroy(state);
}
}

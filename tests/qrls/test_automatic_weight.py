# SPDX-License-Identifier: GPL-3.0-or-later
"""With no weight given, the QR-LS filter cancels noise without cancelling the signal."""

import numpy as np
import pytest
import soundfile
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import filtfilt, iirnotch, lfilter

from trials import qrls as trials


def snr(wanted, found, judged):
    return 10 * np.log10(wanted[judged].var() / np.mean((found - wanted)[judged] ** 2))


def snr_beside_nlms(reference, wanted, desired, taps, judged):
    ours = ortho.kernel.qrls_filter_ff(taps).process(reference, desired)[1]
    theirs = trials.nlms(reference, desired, taps)
    return snr(wanted, desired - ours, judged), snr(wanted, desired - theirs, judged)


@pytest.mark.long
@pytest.mark.parametrize("kind", list(trials.KINDS))
def test_it_is_at_least_level_with_nlms(kind):
    results = trials.KINDS[kind].run(3, seed=2)
    # Beside a tone both take about the same step, and single scenes fall up to 1 dB either way.
    lead = -1 if "hum" in kind else 3
    assert results["gr-ortho"].mean <= results["NLMS at 0.01"].mean - lead


@pytest.mark.long
@pytest.mark.parametrize("taps", [16, 64])
def test_recorded_speech_comes_out_cleaner_than_from_nlms(recordings, taps):
    speech = soundfile.read(recordings / "echo/mediastreamer2/nearend_simple_talk.wav")[0][:120000]
    reference = scenes.autoregressive(len(speech), [-0.8], 1)
    noise = lfilter(scenes.white_noise(12, 2, real=True), 1, reference)
    noise *= speech.std() / noise.std() / 3
    judged = slice(len(speech) // 2, None)
    ours, theirs = snr_beside_nlms(reference, speech, speech + noise, taps, judged)
    assert ours > max(theirs, 23)


def test_hum_leaves_an_ecg_as_it_does_with_nlms(recordings):
    desired = np.loadtxt(recordings / "interference/fir1-ecg/ecg50hz.dat")
    desired -= desired.mean()
    wanted = filtfilt(*iirnotch(50, 30, 1000), desired)
    hum = np.sin(2 * np.pi * 0.05 * np.arange(len(desired)))
    ours, theirs = np.transpose(
        [snr_beside_nlms(hum, wanted, desired, taps, slice(2000, -500)) for taps in (2, 16, 100)]
    )
    assert ours.min() > 20
    assert ours.mean() > theirs.mean()


@pytest.mark.parametrize("algorithm", ["qrlms", "a", "ta", "pta", "exact"])
def test_the_weight_rises_while_the_system_holds_still_and_falls_at_a_jump(algorithm):
    x, wanted = scenes.white_noise(21500, 0), 0.1 * scenes.white_noise(21500, 1)
    before, after = (lfilter(scenes.white_noise(16, seed) / 4, 1, x) for seed in (2, 3))
    filter_ = ortho.kernel.qrls_filter_cc(16, algorithm)
    desired = np.concatenate([before[:20000], after[20000:]]) + wanted
    error = filter_.process(x[:20000], desired[:20000])[0]
    assert snr(wanted[:20000], error, slice(15000, None)) > 26
    assert filter_.weight() > 0.9998
    assert filter_.weight().is_automatic

    error = filter_.process(x[20000:], desired[20000:])[0]
    assert snr(wanted[20000:], error, slice(1000, None)) > 8


def test_a_given_weight_stays():
    x = scenes.white_noise(5000, 0)
    filter_ = ortho.kernel.qrls_filter_cc(16, weight=0.99)
    filter_.process(x, x + scenes.white_noise(5000, 1))
    assert filter_.weight() == 0.99

# SPDX-License-Identifier: GPL-3.0-or-later
"""The filters that normalize each bin, on inputs that leave most bins empty most of the time."""

import numpy as np
import pytest
from gnuradio import ortho
from gnuradio.ortho import scenes
from helpers import db
from scipy.signal import chirp, lfilter

N = 100_000
NOISE = scenes.white_noise(N, 1, real=True)
INPUTS = {
    "speech": scenes.synthetic_speech(N, seed=2),
    "quiet start": NOISE * np.where(np.arange(N) < N // 4, 1e-4, 1),
    "bursts": NOISE * np.where(np.arange(N) % 30000 < 15000, 1, 1e-3),
}
FILTERS = {
    **{name: ("qrls_filter_ff", 256, name) for name in ["qrlms", "a", "ta", "pta"]},
    **{name: ("mdf_filter_ff", 256, 32, name) for name in ["dft", "dft_ola", "dct", "subband"]},
}


def identify(name, x):
    """The desired signal, with noise 40 dB down, and the error."""
    d = lfilter(scenes.room_response(200, 40, 10, seed=3), 1, x)
    d += 0.01 * np.std(d) * scenes.white_noise(N, 4, real=True)
    kind, *arguments = FILTERS[name]
    return d, getattr(ortho.kernel, kind)(*arguments).process(x, d)[0]


@pytest.mark.parametrize("signal", INPUTS)
@pytest.mark.parametrize("name", FILTERS)
def test_it_learns_no_noise_in_pauses(name, signal):
    d, error = identify(name, INPUTS[signal])
    assert db(error) < db(d) - 10
    assert db(error[N // 2 :]) < db(d[N // 2 :]) - 15


@pytest.mark.filterwarnings("ignore:the filter diverged")
@pytest.mark.parametrize("name", FILTERS)
def test_a_sweep_does_not_blow_it_up(name):
    d, error = identify(name, chirp(np.arange(N) % 32000, 0.006, 32000, 0.44))
    assert db(error[N // 2 :]) < db(d) + (3 if "mdf" in FILTERS[name][0] else -10)
    assert np.abs(error).max() < 30 * np.abs(d).max()


@pytest.mark.parametrize("name", FILTERS)
def test_it_learns_anew_when_only_the_input_gets_quieter(name):
    d = lfilter(scenes.room_response(200, 40, 10, seed=3), 1, NOISE)
    kind, *arguments = FILTERS[name]
    x = NOISE * np.where(np.arange(N) < N // 2, 1, 1e-3)
    error = getattr(ortho.kernel, kind)(*arguments).process(x, d)[0]
    assert db(error[-N // 10 :]) < db(d) - 30


@pytest.mark.parametrize(
    "arguments", [("qrls_filter_ff", 64, "pta", 0.9999), ("mdf_filter_ff", 64, 16, "dft", 0.05)]
)
def test_a_click_in_the_input_leaves_the_taps(arguments):
    path, x = scenes.room_response(64, 10, seed=3), NOISE.copy()
    x[-300] = 30
    filter_ = getattr(ortho.kernel, arguments[0])(*arguments[1:])
    filter_.process(x, lfilter(path, 1, NOISE))
    assert db(filter_.taps() - path) < db(path) - 12

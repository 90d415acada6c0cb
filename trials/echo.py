# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear echo canceller, with a near end that is steady or talks over the echo."""

from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.linalg import solve_toeplitz
from scipy.signal import correlate, firwin, oaconvolve

from .measure import Kind, Metric

RATE = 16000
SINR = Metric("SINR, dB", higher_is_better=True, large_loss=8)
ERLE = Metric("ERLE, dB", higher_is_better=True, large_loss=3)


def _db(x: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(np.abs(x) ** 2)))


def _through(path: np.ndarray, x: np.ndarray) -> np.ndarray:
    return oaconvolve(x, path)[: len(x)]


def _band(n: int, share: float, rng: np.random.Generator) -> np.ndarray:
    x = scenes.white_noise(n, rng)
    x = _through(firwin(101, share), x) if share < 1 else x
    return x / np.std(x)


def _full_duplex(is_white: bool, rng: np.random.Generator) -> dict[str, float]:
    """50 dB of leakage and a DC offset under a steady 30 dB signal. The offset does not count."""
    n, taps, last = 500_000, int(rng.choice([32, 64, 128, 256])), slice(-50_000, None)
    sent = _band(n, 1 if is_white else rng.uniform(0.6, 0.9), rng)
    wanted = 10**1.5 * _band(n, 1 if is_white else rng.uniform(0.05, 0.9), rng)
    leakage = _through(scenes.room_response(20, 5, rng.integers(8), rng, real=False), sent)
    rest = leakage * 10**2.5 / np.std(leakage) + scenes.white_noise(n, rng)
    canceller = ortho.kernel.echo_canceller_cc(taps, min(taps, 64), 10e6)
    echo = canceller.process(sent, rest + wanted + 30)[1][canceller.latency() :]
    lags = slice(n - 1, n - 1 + taps)
    best = solve_toeplitz(
        *(correlate(each, sent, method="fft")[lags] for each in (sent, rest + wanted))
    )
    return {
        "gr-ortho": 30 - _db((rest[: len(echo)] - echo)[last]),
        "least squares": 30 - _db((rest - _through(best, sent))[last]),
    }


def _room(rng: np.random.Generator) -> np.ndarray:
    return scenes.room_response(1500, rng.uniform(100, 300), rng.integers(100, 2000), rng)


def _double_talk(rng: np.random.Generator) -> dict[str, float]:
    """The near end talks through the second half, at −6 to 6 dB. The noise is 40 dB down."""
    n, half = 12 * RATE, 6 * RATE
    far, near = (scenes.synthetic_speech(n, seed=rng) for _ in range(2))
    echo = _through(_room(rng), far)
    near *= np.std(echo) / np.std(near) * 10 ** rng.uniform(-0.3, 0.3) * (np.arange(n) >= half)
    microphone = echo + near + 0.01 * np.std(echo) * scenes.white_noise(n, rng, real=True)
    scores = {}
    for name, adapts in {"gr-ortho": True, "frozen": False}.items():
        canceller = ortho.kernel.echo_canceller_ff(2048, 128, RATE)
        canceller.process(far[:half], microphone[:half])
        canceller.set_adapt(adapts)
        estimate = canceller.process(far[half:], microphone[half:])[1][128:]
        scores[name] = _db(echo[half:]) - _db(echo[half:-128] - estimate)
    return scores


KINDS = {
    "full duplex, white": Kind(partial(_full_duplex, True), SINR, "least squares", 20),
    "full duplex, band-limited": Kind(partial(_full_duplex, False), SINR, "least squares", 20),
    "double talk": Kind(_double_talk, ERLE, "frozen", 40),
}

# SPDX-License-Identifier: GPL-3.0-or-later
"""The linear echo canceller, under a steady signal, talk or hum, and with several loudspeakers."""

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


def _hum(rng: np.random.Generator) -> dict[str, float]:
    """Up to 12 harmonics of mains within 0.1 Hz, as loud as the echo. The hum does not count."""
    n = 10 * RATE
    far = scenes.synthetic_speech(n, seed=rng)
    echo = _through(_room(rng), far)
    turns = (rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)) * np.arange(n) / RATE
    hum = np.zeros(n)
    for k in range(1, rng.integers(2, 14)):
        hum += rng.uniform(0.2, 1) / k * np.sin(2 * np.pi * (k * turns + rng.random()))
    noise = 0.01 * scenes.white_noise(n, rng, real=True)
    return {
        name: _late_erle(far, echo, np.std(echo) * near)
        for name, near in {"gr-ortho": noise + hum / np.std(hum), "with no hum": noise}.items()
    }


def _estimate(far: np.ndarray, microphone: np.ndarray) -> np.ndarray:
    far = np.atleast_2d(far)
    canceller = ortho.kernel.echo_canceller_ff(2048, 128, RATE, num_references=len(far))
    return canceller.process(np.pad(far, ((0, 0), (0, 128))), np.pad(microphone, (0, 128)))[1][128:]


def _late_erle(far: np.ndarray, echo: np.ndarray, near: np.ndarray) -> float:
    half = len(echo) // 2
    return _db(echo[half:]) - _db((echo - _estimate(far, echo + near))[half:])


def _loudspeakers(count: int, placing: str, rng: np.random.Generator) -> dict[str, float]:
    """Two far-end talkers, who take turns of 2 s unless each has a loudspeaker to itself."""
    n = 16 * RATE
    talkers = np.array([scenes.synthetic_speech(n, seed=rng) for _ in range(2)])
    turns = talkers * (np.arange(n) // (2 * RATE) % 2 == np.arange(2)[:, None])
    if placing == "apart":
        far = talkers
    elif placing == "panned":
        far = rng.uniform(0.1, 1, (count, 2)) @ turns
    else:
        far = np.zeros((count, n))
        for row, talker in np.ndindex(count, 2):
            far[row] += _through(
                scenes.room_response(600, 80, rng.integers(10), rng), turns[talker]
            )
    delay, echo = rng.integers(100, 2000), np.zeros(n)
    for played in far:
        echo += _through(scenes.room_response(1500, 200, delay + rng.integers(100), rng), played)
    noise = 0.003 * np.std(echo) * scenes.white_noise(n, rng, real=True)
    left = echo
    for played in far:
        left = left - _estimate(played, left + noise)
    return {
        "gr-ortho": _late_erle(far, echo, noise),
        "cancellers in series": _db(echo[n // 2 :]) - _db(left[n // 2 :]),
        "a downmix": _late_erle(far.sum(axis=0), echo, noise),
    }


KINDS = {
    "full duplex, white": Kind(partial(_full_duplex, True), SINR, "least squares", 10),
    "full duplex, band-limited": Kind(partial(_full_duplex, False), SINR, "least squares", 10),
    "double talk": Kind(_double_talk, ERLE, "frozen", 20),
    "hum": Kind(_hum, ERLE, "with no hum", 20),
    **{
        f"{count} loudspeakers, {placing}": Kind(
            partial(_loudspeakers, count, placing), ERLE, "cancellers in series", 10
        )
        for count, placing in [(2, "apart"), (2, "panned"), (2, "in a room"), (8, "in a room")]
    },
}

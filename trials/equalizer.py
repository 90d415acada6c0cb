# SPDX-License-Identifier: GPL-3.0-or-later
"""The trained equalizer on still, noisy and fading channels, beside one that knows every symbol."""

from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes

from .acquisition import POINTS as COMPLEX_POINTS
from .measure import Kind, Metric

SYMBOLS, TRAINING, SETTLED = 12000, 300, 4000
MSE = Metric("MSE, dB", higher_is_better=False, large_loss=1, number_format=".2f")
ERRORS = Metric("symbol errors, %", higher_is_better=False, large_loss=10, number_format=".2f")
POINTS = COMPLEX_POINTS | {"PAM4": np.array([-3, -1, 1, 3], complex) / 5**0.5}
ORACLE = "told every symbol"

# The frame of MIL-STD-188-110A at 2400 bit/s: a preamble, then 32 data symbols and 16 probes.
BAUD, PREAMBLE, FRAME, DATA = 2400, 1440, 48, 32
SHORT_WAVE_SYMBOLS = 48000
SHORT_WAVE_TAPS = {"num_taps_forward": 16, "num_taps_feedback": 6, "lookahead": 5}
WATTERSON = {"0.5 ms, 0.1 Hz": (0.5e-3, 0.1), "1 ms, 0.5 Hz": (1e-3, 0.5), "2 ms, 1 Hz": (2e-3, 1)}


def equalized(points: np.ndarray, x: np.ndarray, known: np.ndarray, **settings: Any) -> np.ndarray:
    dfe = ortho.kernel.lattice_dfe_cc(points, training_sequence=known, **settings)
    return np.asarray(dfe.process(x, [0])[dfe.latency() :])


def errors(soft: np.ndarray, sent: np.ndarray, points: np.ndarray) -> np.ndarray:
    decided = points[np.abs(soft[:, None] - points).argmin(axis=1)]
    return np.asarray(np.abs(decided - sent[: len(soft)]) > 1e-3)


def _still(
    name: str, snr_db: tuple[float, float], metric: Metric, rng: np.random.Generator
) -> dict[str, float]:
    """Two echoes of up to 0.7 and 0.4 of the first path, at any timing."""
    points = POINTS[name]
    sent = rng.choice(points, SYMBOLS)
    gains = [1, rng.uniform(0, 0.7), rng.uniform(0, 0.4)] * np.exp(2j * np.pi * rng.random(3))
    delays = 0, rng.uniform(0.7, 1.5), rng.uniform(1.5, 5)
    x = scenes.Transmission(
        snr_db=rng.uniform(*snr_db),
        carrier=rng.uniform(-0.02, 0.02),
        delay=rng.uniform(0, 0.5),
        paths=tuple(zip(delays, gains, strict=True)),
    ).samples(sent, rng)

    def score(known: int = TRAINING, **settings: Any) -> float:
        soft = equalized(points, x, sent[:known], **settings)[: SYMBOLS - 10]
        if metric is ERRORS:
            return 100 * float(errors(soft, sent, points)[SETTLED:].mean())
        return float(10 * np.log10(np.mean(np.abs(soft - sent[: len(soft)])[SETTLED:] ** 2)))

    return {
        "gr-ortho": score(),
        "forgetting 0.99": score(forgetting=0.99),
        "no feedback": score(num_taps_feedback=0),
        ORACLE: score(SYMBOLS, forgetting=0.9995),
    }


def short_wave(x: np.ndarray, channel: str, rng: np.random.Generator) -> np.ndarray:
    """Samples at twice the baud rate through one of the channels, with noise 25 dB down."""
    delay, spread = WATTERSON[channel]
    faded = scenes.watterson(x, delay * 2 * BAUD, spread / (2 * BAUD), rng)
    return np.asarray(faded + np.std(x) * 10 ** (-25 / 20) * scenes.white_noise(len(x), rng))


def _fading(channel: str, rng: np.random.Generator) -> dict[str, float]:
    points = POINTS["8-PSK"]
    sent = rng.choice(points, SHORT_WAVE_SYMBOLS)
    place = np.arange(len(sent)) - PREAMBLE
    is_data = (place >= 0) & (place % FRAME < DATA)
    x = short_wave(scenes.Transmission(snr_db=200).samples(sent), channel, rng)

    def score(known: np.ndarray, **settings: Any) -> float:
        wrong = errors(equalized(points, x, known, **SHORT_WAVE_TAPS, **settings), sent, points)
        return 100 * float(wrong[is_data[: len(wrong)]].mean())

    probes = np.where(is_data, 0, sent)
    return {
        "gr-ortho": score(probes),
        "forgetting 0.99": score(probes, forgetting=0.99),
        "forgetting 0.97": score(probes, forgetting=0.97),
        ORACLE: score(sent, forgetting=0.97),
    }


NOISY = {"BPSK": (0, 5), "QPSK": (3, 9), "8-PSK": (10, 16), "PAM4": (9, 15), "16-QAM": (12, 18)}
KINDS = {
    "still, QPSK at 15 to 30 dB": Kind(partial(_still, "QPSK", (15, 30), MSE), MSE, ORACLE, 100),
    **{
        f"noisy, {name} at {low} to {high} dB": Kind(
            partial(_still, name, (low, high), ERRORS), ERRORS, ORACLE, 100
        )
        for name, (low, high) in NOISY.items()
    },
    **{f"fading, {key}": Kind(partial(_fading, key), ERRORS, ORACLE, 30) for key in WATTERSON},
}

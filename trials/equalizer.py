# SPDX-License-Identifier: GPL-3.0-or-later
"""The trained equalizer on still, noisy, broken and fading links, beside one told every symbol."""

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

FAULT_END = 6000
FAULTS = ["outage", "fade", "interference", "idle pattern"]
GOOD_SNR = {"BPSK": 10, "QPSK": 14, "8-PSK": 19, "16-QAM": 21}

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


def _echoes(rng: np.random.Generator, snr_db: float) -> scenes.Transmission:
    """Two echoes of up to 0.7 and 0.4 of the first path, at any timing."""
    gains = [1, rng.uniform(0, 0.7), rng.uniform(0, 0.4)] * np.exp(2j * np.pi * rng.random(3))
    delays = 0, rng.uniform(0.7, 1.5), rng.uniform(1.5, 5)
    return scenes.Transmission(
        snr_db=snr_db,
        carrier=rng.uniform(-0.02, 0.02),
        delay=rng.uniform(0, 0.5),
        paths=tuple(zip(delays, gains, strict=True)),
    )


def _still(
    name: str, snr_db: tuple[float, float], metric: Metric, rng: np.random.Generator
) -> dict[str, float]:
    points = POINTS[name]
    sent = rng.choice(points, SYMBOLS)
    x = _echoes(rng, rng.uniform(*snr_db)).samples(sent, rng)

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


def interrupted(fault: str, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The points, the symbols and the samples of a good link whose fault ends at ``FAULT_END``."""
    name = rng.choice(list(GOOD_SNR))
    points, first = POINTS[name], FAULT_END - rng.integers(300, 3000)
    sent = rng.choice(points, SYMBOLS - 3000)
    if fault == "idle pattern":
        sent[first:FAULT_END] = np.resize(sent[: rng.choice([1, 2, 4, 8, 32])], FAULT_END - first)
    x = _echoes(rng, 200).samples(sent)
    level = np.std(x[: 2 * first])
    during = x[2 * first : 2 * FAULT_END]
    during *= {"fade": rng.uniform(0.03, 0.3), "outage": 0}.get(fault, 1)
    if fault == "interference":
        during += level * rng.uniform(1, 10) * scenes.white_noise(len(during), rng)
    noise = level * 10 ** (-(GOOD_SNR[name] + rng.uniform(0, 10)) / 20)
    return points, sent, x + noise * scenes.white_noise(len(x), rng)


def _recovery(fault: str, rng: np.random.Generator) -> dict[str, float]:
    """Errors from 500 symbols after the fault on. No pilot tells a turn, so none counts."""
    points, sent, x = interrupted(fault, rng)
    turns = [
        turn
        for turn in np.exp(0.25j * np.pi * np.arange(8))
        if not errors(turn * points, turn * points, points).any()
    ]

    def score(known: int = TRAINING, **settings: Any) -> float:
        after = slice(FAULT_END + 500, len(sent) - 10)
        soft = equalized(points, x, sent[:known], **settings)[after]
        return 100 * min(float(errors(soft * each, sent[after], points).mean()) for each in turns)

    return {
        "gr-ortho": score(),
        "forgetting 0.99": score(forgetting=0.99),
        ORACLE: score(len(sent), forgetting=0.99),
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
    **{f"recovery, {key}": Kind(partial(_recovery, key), ERRORS, ORACLE, 100) for key in FAULTS},
    **{f"fading, {key}": Kind(partial(_fading, key), ERRORS, ORACLE, 30) for key in WATTERSON},
}

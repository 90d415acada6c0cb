# SPDX-License-Identifier: GPL-3.0-or-later
"""The equalizer's blind start and its recovery, beside one that is told the symbols."""

from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes

from .measure import Kind, Metric

SYMBOLS, SCORED, TRAINING = 6000, 2000, 1000
ERRORS = Metric("symbol errors, %", higher_is_better=False, large_loss=5, number_format=".2f")
DELAY = Metric("symbols until locked", higher_is_better=False, large_loss=2500, number_format=".0f")
FALSE_LOCKS = Metric("false locks, %", higher_is_better=False)
POINTS = {
    "BPSK": np.array([1, -1], complex),
    "QPSK": scenes.QPSK,
    "8-PSK": np.exp(0.25j * np.pi * np.arange(8)),
    "16-QAM": np.array([complex(i, q) for i in (-3, -1, 1, 3) for q in (-3, -1, 1, 3)]) / 10**0.5,
}


def draw(
    points: np.ndarray,
    sent: np.ndarray,
    snr_db: float,
    echoes: bool,
    antennas: int,
    rng: np.random.Generator,
    widest: float = 0.5,
) -> np.ndarray:
    """Samples at any timing and carrier offset, with the noise of a matched filter.

    The two echoes are 0.4 to 0.8 and 0.2 to 0.5 of the first path, and up to 3 symbols late.
    """
    sizes = np.array([1, rng.uniform(0.4, 0.8), rng.uniform(0.2, 0.5)]) * [1, echoes, echoes]
    gains = sizes * np.exp(2j * np.pi * rng.random((antennas, 3)))
    delays = rng.uniform(0, 0.5) + np.array([0, rng.uniform(0.7, 1.5), rng.uniform(1.5, 3)])
    x = scenes.multipath_link(
        sent,
        200,
        rng,
        gains=gains,
        delays=delays,
        rolloff=0.35,
        carrier_offset=rng.uniform(-widest, widest),
    ).x
    # White noise at two samples a symbol, of which a matched filter passes half.
    size = np.sqrt(2 * np.mean(np.abs(x) ** 2) / 10 ** (snr_db / 10))
    return np.asarray(x + size * scenes.white_noise(x.shape, rng))


def error_rate(soft: np.ndarray, sent: np.ndarray, points: np.ndarray, blind: bool) -> float:
    """Over the last symbols. A blind start may have any phase, and lie on any of the paths."""
    decided = points[np.abs(soft[-SCORED:, None] - points).argmin(axis=1)]
    turns = np.exp(0.25j * np.pi * np.arange(8 if blind else 1))
    end = len(soft)
    return min(
        100 * float(np.mean(np.abs(decided * turn - sent[end - SCORED - late : end - late]) > 1e-3))
        for late in (range(-1, 5) if blind else [0])
        for turn in turns
    )


def _start(
    name: str, snr_db: float, echoes: bool, antennas: int, timed: bool, rng: np.random.Generator
) -> dict[str, float]:
    points = POINTS[name]
    sent = rng.choice(points, SYMBOLS)
    x = draw(points, sent, snr_db, echoes, antennas, rng)
    blind = ortho.kernel.lattice_dfe_cc(points, antennas)
    trained = ortho.kernel.lattice_dfe_cc(points, antennas, training_sequence=sent[:TRAINING])
    results = {}
    for method, dfe in {"blind": blind, "trained": trained}.items():
        parts, locked = [], []
        for at in range(0, 2 * SYMBOLS, 32):
            parts.append(dfe.process(x[:, at : at + 32], [] if at else [0]))
            locked.append(dfe.locked())
        soft = np.concatenate(parts)[dfe.latency() :]
        delay = 16.0 * (1 + [*locked, True].index(True))
        results[method] = delay if timed else error_rate(soft, sent, points, dfe is blind)
    return results


def _recovery(name: str, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    """An outage, a deep fade, silence or an idle pattern. Phase and alignment must be as before."""
    points = POINTS[name]
    sent = rng.choice(points, SYMBOLS + 2000)
    kind, length = rng.integers(4), rng.integers(100, 2001)
    if kind == 0:
        sent[2000 : 2000 + length] = np.resize(rng.choice(points, 2), length)
    x = draw(points, sent, snr_db, True, 1, rng)
    broken, gap = x.copy(), slice(4000, 4000 + 2 * length)
    if kind > 0:
        noise = np.std(x) * 10 ** (-snr_db / 20) * scenes.white_noise(2 * length, rng)
        broken[:, gap] = [noise, noise + 0.1 * x[:, gap], 0][kind - 1]

    def run(samples: np.ndarray, training: int) -> float:
        dfe = ortho.kernel.lattice_dfe_cc(points, training_sequence=sent[:training])
        return error_rate(dfe.process(samples, [0])[dfe.latency() :], sent, points, False)

    return {"gr-ortho": run(broken, 200), "trained after it": run(x, SYMBOLS - 1000)}


def _false_lock(name: str, snr_db: float, rng: np.random.Generator) -> dict[str, float]:
    """Far enough off frequency for the symbols to turn from one point to the next."""
    points = POINTS[name]
    sent = rng.choice(points, 2 * SCORED)
    seed = rng.integers(1 << 32)

    def run(widest: float) -> float:
        x = draw(points, sent, snr_db, True, 1, np.random.default_rng(seed), widest)
        dfe = ortho.kernel.lattice_dfe_cc(points)
        errors = error_rate(dfe.process(x)[dfe.latency() :], sent, points, True)
        return 100.0 * (dfe.locked() and errors > 50)

    return {"gr-ortho": run(2), "on frequency": run(0)}


STARTS = {
    "BPSK at 1 dB": ("BPSK", 1, False, 1),
    "QPSK at 3 dB": ("QPSK", 3, False, 1),
    "QPSK at 15 dB": ("QPSK", 15, False, 1),
    "BPSK at 15 dB, echoes": ("BPSK", 15, True, 1),
    "QPSK at 20 dB, echoes": ("QPSK", 20, True, 1),
    "8-PSK at 25 dB, echoes": ("8-PSK", 25, True, 1),
    "16-QAM at 28 dB, echoes": ("16-QAM", 28, True, 1),
    "16-QAM at 20 dB, echoes, 4 antennas": ("16-QAM", 20, True, 4),
}
KINDS = {
    **{key: Kind(partial(_start, *s, False), ERRORS, "trained", 100) for key, s in STARTS.items()},
    **{
        f"time, {key}": Kind(partial(_start, *s, True), DELAY, "trained", 100)
        for key, s in STARTS.items()
    },
    "recovery, QPSK": Kind(partial(_recovery, "QPSK", 20), ERRORS, "trained after it", 100),
    "recovery, 16-QAM": Kind(partial(_recovery, "16-QAM", 28), ERRORS, "trained after it", 100),
    **{
        f"up to 2 radians off, {name} at {snr_db} dB": Kind(
            partial(_false_lock, name, snr_db), FALSE_LOCKS, "on frequency", 100
        )
        for name, snr_db in [("QPSK", 12), ("8-PSK", 25), ("16-QAM", 28)]
    },
}

# SPDX-License-Identifier: GPL-3.0-or-later
"""The QR-LS filter's own choice of weight, as a noise canceller and in identifying a system."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from .measure import Kind, Metric

SAMPLES = 48000
LEFT = Metric("noise left, dB", higher_is_better=False, large_loss=3)
FIXED_WEIGHTS = (0.99, 0.999, 0.9999, 0.99999)


@dataclass(frozen=True)
class Scene:
    taps: int
    reference: np.ndarray
    noise: np.ndarray
    """What the reference adds to the desired signal."""
    wanted: np.ndarray
    judged: slice


def _unit(signal: np.ndarray) -> np.ndarray:
    return np.asarray(signal / signal.std())


def _coloured(rng: np.random.Generator) -> np.ndarray:
    return scenes.autoregressive(SAMPLES, [-rng.uniform(0, 0.95)], rng)


def _speech(rng: np.random.Generator) -> np.ndarray:
    return _unit(scenes.synthetic_speech(SAMPLES, seed=rng))


def _tone(rng: np.random.Generator) -> np.ndarray:
    return np.asarray(np.sin(rng.uniform(0.02, 1) * np.arange(SAMPLES)))


def _heartbeat(rng: np.random.Generator) -> np.ndarray:
    """Sharp pulses on a wandering baseline."""
    beat = np.arange(SAMPLES) % rng.integers(500, 1100) - 200
    pulses = np.exp(-((beat / rng.uniform(6, 15)) ** 2))
    return _unit(_unit(pulses) + _unit(scenes.autoregressive(SAMPLES, [-0.999], rng)))


def _steady(rng: np.random.Generator) -> np.ndarray:
    return scenes.white_noise(SAMPLES, rng, real=True)


Signal = Callable[[np.random.Generator], np.ndarray]


def draw(
    rng: np.random.Generator,
    reference_of: Signal,
    wanted_of: Signal,
    wanted_db: tuple[float, float],
    change: str = "none",
) -> Scene:
    """The second half is judged. A path may ``jump`` where that begins, or ``drift`` throughout."""
    taps, reference, wanted = int(2 ** rng.uniform(2, 7)), reference_of(rng), wanted_of(rng)
    paths = rng.standard_normal((2, taps)) * np.exp(-4 * np.arange(taps) / taps)
    noise, other = (_unit(lfilter(path, 1, reference)) for path in paths)
    start, size = SAMPLES // 2, 10 ** rng.uniform(-1, 0)
    judged = slice(start, None)
    if change == "jump":
        noise[start:] += size * other[start:]
        judged = slice(start + 10 * taps + 500, start + 20 * taps + 2500)
    elif change == "drift":
        noise += size * np.sin(np.arange(SAMPLES) * 2 * np.pi / 20000) * other
    return Scene(taps, reference, noise, wanted * 10 ** (rng.uniform(*wanted_db) / 20), judged)


def nlms(reference: np.ndarray, desired: np.ndarray, taps: int, step: float = 0.01) -> np.ndarray:
    """The estimates."""
    rows = sliding_window_view(np.pad(reference, (taps - 1, 0)), taps)
    gains = step / (np.einsum("ij,ij->i", rows, rows) + 1e-3 * taps * reference.var())
    weights, estimates = np.zeros(taps), np.empty(len(desired))
    for k, row in enumerate(rows):
        estimates[k] = row @ weights
        weights += gains[k] * (desired[k] - estimates[k]) * row
    return estimates


def left(scene: Scene, estimate: np.ndarray) -> float:
    return float(10 * np.log10(np.mean((scene.noise - estimate)[scene.judged] ** 2)))


def left_by_qrls(scene: Scene, weight: float | None = None, algorithm: str = "pta") -> float:
    filter_ = ortho.kernel.qrls_filter_ff(scene.taps, algorithm, weight)
    return left(scene, filter_.process(scene.reference, scene.noise + scene.wanted)[1])


def _trial(
    scene_of: Callable[[np.random.Generator], Scene], rng: np.random.Generator
) -> dict[str, float]:
    scene = scene_of(rng)
    fixed = [left_by_qrls(scene, weight) for weight in FIXED_WEIGHTS]
    by_nlms = nlms(scene.reference, scene.noise + scene.wanted, scene.taps)
    return {
        "gr-ortho": left_by_qrls(scene),
        "best fixed weight": min(fixed),
        "weight 0.99": fixed[0],
        "NLMS at 0.01": left(scene, by_nlms),
    }


SCENES: dict[str, Callable[[np.random.Generator], Scene]] = {
    "speech in noise": lambda rng: draw(rng, _coloured, _speech, (-10, 10)),
    "speech in hum": lambda rng: draw(rng, _tone, _speech, (-10, 10)),
    "pulses in hum": lambda rng: draw(rng, _tone, _heartbeat, (-10, 10), "drift"),
    "steady signal": lambda rng: draw(rng, _coloured, _coloured, (-30, 10)),
    "echo of speech": lambda rng: draw(rng, _speech, _steady, (-60, -20)),
    "jump": lambda rng: draw(rng, _coloured, _steady, (-50, -10), "jump"),
    "drift": lambda rng: draw(rng, _coloured, _steady, (-50, -10), "drift"),
}
KINDS = {
    name: Kind(partial(_trial, scene_of), LEFT, "best fixed weight", count=40)
    for name, scene_of in SCENES.items()
}

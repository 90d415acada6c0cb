# SPDX-License-Identifier: GPL-3.0-or-later
"""The direction finder on random scenes, beside the Cramér-Rao bound and textbook MUSIC.

``python3 -m trials.directions PICTURE`` draws its error against the SNR.
"""

import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho.reference.directions import direction_bound, spatial_spectrum
from gnuradio.ortho.scenes import ArrayScene, Emitter, Reflection

from .measure import Kind, Metric

SAMPLES = 8192
FREQUENCY = ortho.SPEED_OF_LIGHT  # a wavelength of 1 m
RING = ortho.Array.circular(5, 0.2 / np.sin(np.pi / 5))
ARRAYS = [RING, ortho.Array.circular(7, 0.5), *(ortho.Array.linear(n, 0.5) for n in (4, 8))]
MISSED = 10.0
"""The error, in degrees, at which a source counts as missed, and which a wrong count scores."""
ERROR = Metric("RMS error, degrees", higher_is_better=False, large_loss=5, number_format=".2f")


def _is_line(array: ortho.Array) -> bool:
    return not array.positions[:, 0].any()


def _apart(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs((np.subtract.outer(a, b) + 180) % 360 - 180)


def _error(found: np.ndarray, truth: np.ndarray) -> float:
    if len(found) != len(truth):
        return MISSED
    return float(np.sqrt(np.mean(np.minimum(_apart(found, truth).min(axis=0), MISSED) ** 2)))


def _textbook_music(x: np.ndarray, array: ortho.Array) -> np.ndarray:
    """With the count that has the minimum description length."""
    covariance = ortho.sample_covariance(x)
    values, size = np.linalg.eigvalsh(covariance), len(array)

    def description_length(count: int) -> float:
        noise = values[: size - count]
        unevenness = np.sum(np.log(noise.mean() / noise))
        return x.shape[1] * unevenness + count * (2 * size - count) * np.log(x.shape[1]) / 2

    count = min(range(size), key=description_length)
    reach = 90 if _is_line(array) else 180
    grid = np.arange(-reach, reach, 0.02)
    power = spatial_spectrum(covariance, array.steering(grid, FREQUENCY), "music", count)
    peaks = np.flatnonzero((power > np.roll(power, 1)) & (power >= np.roll(power, -1)))
    return grid[peaks[np.argsort(-power[peaks])[:count]]]


def _found(x: np.ndarray, array: ortho.Array, method: str = "music") -> np.ndarray:
    finder = ortho.kernel.direction_finder_c(array, FREQUENCY, method)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a poor fit shows in the score
        finder.process(x)
    return finder.azimuths()


def _trial(rng: np.random.Generator, *, is_real: bool, reflects: bool) -> dict[str, float]:
    array = ARRAYS[rng.integers(len(ARRAYS))]
    size, reach = len(array), 60 if _is_line(array) else 180
    count = rng.integers(2, 3 + (size > 5)) if reflects else rng.integers(1, 4)
    while True:
        truth = rng.uniform(-reach, reach, count)
        if np.all(_apart(truth, truth) + 360 * np.eye(count) >= 30):
            break
    emitters = [Emitter(azimuth, rng.uniform(0, 30)) for azimuth in truth]
    mixing = np.diag([10 ** (each.power_db / 20) for each in emitters]).astype(complex)
    scene = ArrayScene(array, FREQUENCY, emitters[0], emitters[1:])
    if reflects:
        gain = 10 ** (rng.uniform(-8, 0) / 20) * np.exp(2j * np.pi * rng.random())
        scene = replace(scene, interferers=emitters[2:], reflections=[Reflection(truth[1], gain)])
        mixing[1] = gain * mixing[0]
    if is_real:
        gains = 10 ** (rng.normal(0, 0.5, size) / 20) * np.exp(1j * rng.normal(0, 0.087, size))
        scene = replace(scene, sensor_gains=list(gains), noise_db=list(rng.uniform(-2, 2, size)))
    x = scene.samples(SAMPLES, rng)
    bound = direction_bound(array, FREQUENCY, truth, mixing @ mixing.conj().T, SAMPLES)
    return {
        "gr-ortho": _error(_found(x, array), truth),
        "Cramér-Rao bound": float(np.sqrt(np.mean(bound**2))),
        "MUSIC with MDL": _error(_textbook_music(x, array), truth),
    }


KINDS = {
    name: Kind(partial(_trial, is_real=is_real, reflects=reflects), ERROR, "Cramér-Rao bound")
    for name, is_real, reflects in [
        ("ideal", False, False),
        ("sensor errors", True, False),
        ("reflection", False, True),
        ("reflection and sensor errors", True, True),
    ]
}


def plot(path: str, count: int = 200, samples: int = 1024) -> None:
    """One of two equal sources, 60 degrees apart on the ring."""
    from matplotlib.figure import Figure

    truth, snrs = np.array([20.0, 80.0]), np.arange(-10, 31, 5)
    errors = np.zeros((3, len(snrs), count))
    methods = {"MUSIC": "o", "Capon": "x", "Bartlett": "s"}
    for index, run in np.ndindex(errors.shape[1:]):
        first, second = (Emitter(azimuth, snrs[index]) for azimuth in truth)
        x = ArrayScene(RING, FREQUENCY, first, [second]).samples(samples, index * count + run)
        for row, method in enumerate(methods):
            found = _found(x, RING, method.lower())
            errors[row, index, run] = _apart(found, truth[0]).min(initial=MISSED)
    figure = Figure(figsize=(6.5, 3.8), layout="constrained")
    axes = figure.subplots()
    bounds = [
        direction_bound(RING, FREQUENCY, truth, 10 ** (snr / 10) * np.eye(2), samples)[0]
        for snr in snrs
    ]
    axes.semilogy(snrs, bounds, "k-", label="Cramér-Rao bound")
    for (method, marker), own in zip(methods.items(), errors, strict=True):
        axes.semilogy(snrs, np.sqrt(np.mean(own**2, axis=1)), marker + ":", label=method)
    axes.set(xlabel="SNR on one sensor (dB)", ylabel="RMS error (degrees)")
    axes.grid(alpha=0.3, which="both")
    axes.legend()
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    plot(sys.argv[1])

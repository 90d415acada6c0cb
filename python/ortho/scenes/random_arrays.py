# SPDX-License-Identifier: GPL-3.0-or-later
"""Random array scenes, with the errors of a calibrated array that is pointed by hand."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..array import SPEED_OF_LIGHT, Array
from .arrays import ArrayScene, Emitter, Reflection
from .signals import Seed

_FREQUENCY = 1e9
_SPACING = SPEED_OF_LIGHT / _FREQUENCY / 2
_GAIN_ERROR_DB, _PHASE_ERROR_DEGREES = 0.5, 5.0  # RMS
_JAMMER_DB = (25, 45)
_MAX_JAMMERS = 3
# A line cannot tell front from back, and toward its ends it hardly tells angles apart.
_LINE_SIGNAL_DEGREES, _LINE_OTHERS_DEGREES = 45, 80


class AimedScene(NamedTuple):
    scene: ArrayScene
    azimuth: float
    """Where the user believes the signal to be."""


def small_array_scene(seed: Seed = 0) -> AimedScene:
    """A line of 2 or 4, or a ring of 4, 5 or 7, and a signal of 0 to 25 dB."""
    rng = np.random.default_rng(seed)
    return _jammed(rng, _small_array(rng), rng.uniform(0, 25))


def weak_signal_scene(seed: Seed = 0) -> AimedScene:
    """The same small arrays, and a signal of -25 to -10 dB."""
    rng = np.random.default_rng(seed)
    return _jammed(rng, _small_array(rng), rng.uniform(-25, -10))


def large_array_scene(seed: Seed = 0) -> AimedScene:
    """A line of 12 to 48, and a signal of 0 to 25 dB."""
    rng = np.random.default_rng(seed)
    array = Array.linear(int(rng.integers(12, 49)), _SPACING)
    return _jammed(rng, array, rng.uniform(0, 25), pointing_error=2, separation=10)


def reflection_scene(seed: Seed = 0) -> AimedScene:
    """A line or ring of 4 to 8, and a signal of 0 to 25 dB with a reflection of -12 to -3 dB."""
    rng = np.random.default_rng(seed)
    sensors = int(rng.integers(4, 9))
    array = _ring(sensors) if rng.random() < 0.5 else Array.linear(sensors, _SPACING)
    return _jammed(rng, array, rng.uniform(0, 25), reflection_db=rng.uniform(-12, -3))


def crowded_scene(seed: Seed = 0) -> AimedScene:
    """A small array with as many sources as sensors, and a signal of 0 to 25 dB."""
    rng = np.random.default_rng(seed)
    array = _small_array(rng)
    return _jammed(rng, array, rng.uniform(0, 25), jammers=len(array) - 1)


def unequal_noise_scene(seed: Seed = 0) -> AimedScene:
    """A small array whose receivers' noise is within 3 dB of nominal, and a signal of -25 to 25."""
    rng = np.random.default_rng(seed)
    scene, azimuth = _jammed(rng, _small_array(rng), rng.uniform(-25, 25))
    return AimedScene(replace(scene, noise_db=tuple(rng.uniform(-3, 3, len(scene.array)))), azimuth)


def strong_signal_scene(seed: Seed = 0) -> AimedScene:
    """A small array, a signal of 15 to 35 dB, and interferers of only 5 to 30 dB."""
    rng = np.random.default_rng(seed)
    return _jammed(rng, _small_array(rng), rng.uniform(15, 35), jammer_db=(5, 30))


def _ring(sensors: int) -> Array:
    return Array.circular(sensors, _SPACING / (2 * np.sin(np.pi / sensors)))


def _small_array(rng: np.random.Generator) -> Array:
    arrays = [Array.linear(2, _SPACING), Array.linear(4, _SPACING), _ring(4), _ring(5), _ring(7)]
    return arrays[rng.integers(len(arrays))]


def _jammed(
    rng: np.random.Generator,
    array: Array,
    signal_db: float,
    pointing_error: float = 3,
    separation: float = 20,
    reflection_db: float | None = None,
    jammers: int | None = None,
    jammer_db: tuple[float, float] = _JAMMER_DB,
) -> AimedScene:
    """Jammers and the reflection lie ``separation`` degrees or more from the signal."""
    sensors, is_line = len(array), not array.positions[:, 0].any()
    signal_span, others_span = (
        (_LINE_SIGNAL_DEGREES, _LINE_OTHERS_DEGREES) if is_line else (180, 180)
    )
    wanted = Emitter(rng.uniform(-signal_span, signal_span), signal_db)

    def elsewhere() -> float:
        while True:
            azimuth = rng.uniform(-others_span, others_span)
            if abs((azimuth - wanted.azimuth + 180) % 360 - 180) >= separation:
                return azimuth

    count = rng.integers(1, min(_MAX_JAMMERS, sensors - 1) + 1)  # no more than can be nulled
    others = tuple(Emitter(elsewhere(), rng.uniform(*jammer_db)) for _ in range(jammers or count))
    gains = 10 ** (rng.normal(0, _GAIN_ERROR_DB, sensors) / 20)
    gains = gains * np.exp(1j * np.radians(rng.normal(0, _PHASE_ERROR_DEGREES, sensors)))
    reflections = []
    if reflection_db is not None:
        gain = 10 ** (reflection_db / 20) * np.exp(2j * np.pi * rng.random())
        reflections.append(Reflection(elsewhere(), gain))
    scene = ArrayScene(
        array, _FREQUENCY, wanted, others, tuple(gains), reflections=tuple(reflections)
    )
    return AimedScene(scene, wanted.azimuth + rng.uniform(-pointing_error, pointing_error))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Emitters around an array."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._checks import require, require_positive
from ..array import SPEED_OF_LIGHT, SPEED_OF_SOUND, Array
from ..beams import optimum_weights, sinr
from .signals import Seed, white_noise


@dataclass(frozen=True)
class Emitter:
    azimuth: float
    power_db: float
    """At each sensor, over noise of unit power."""
    elevation: float = 0.0


@dataclass(frozen=True)
class Reflection:
    """A coherent copy of the wanted signal, from another direction."""

    azimuth: float
    gain: complex
    """Relative to the direct path, at the origin."""
    elevation: float = 0.0


@dataclass(frozen=True)
class ArrayScene:
    """Narrowband Gaussian emitters, in white noise that has unit power unless ``noise_db`` is set.

    Reflections count as wanted signal, so the optimum adds them to the direct path.
    """

    array: Array
    frequency: float
    wanted: Emitter
    interferers: Sequence[Emitter] = ()
    sensor_gains: Sequence[complex] | None = None
    """Each sensor's error in gain and phase. It applies to the waves, and not to the noise."""
    noise_db: Sequence[float] | None = None
    """Each sensor's noise power."""
    reflections: Sequence[Reflection] = ()

    def __post_init__(self) -> None:
        sensors = len(self.array)
        for name, values in [("sensor_gains", self.sensor_gains), ("noise_db", self.noise_db)]:
            if values is not None:
                usable = np.shape(values) == (sensors,) and np.isfinite(values).all()
                require(usable, name, values, f"a finite number for each of {sensors} sensors")

    def _mixing(self, emitters: Sequence[Emitter]) -> np.ndarray:
        azimuths = [each.azimuth for each in emitters]
        elevations = [each.elevation for each in emitters]
        amplitudes = 10 ** (np.array([each.power_db for each in emitters]) / 20)
        mixing = self.array.steering(azimuths, self.frequency, elevations) * amplitudes
        if self.sensor_gains is None:
            return mixing
        return np.array(self.sensor_gains)[:, None] * mixing

    def _wanted_mixing(self) -> np.ndarray:
        mixing = self._mixing([self.wanted])
        for path in self.reflections:
            image = Emitter(path.azimuth, self.wanted.power_db, path.elevation)
            mixing += path.gain * self._mixing([image])
        return mixing

    def _noise_powers(self) -> np.ndarray:
        if self.noise_db is None:
            return np.ones(len(self.array))
        return 10 ** (np.array(self.noise_db) / 10)

    @property
    def signal_covariance(self) -> np.ndarray:
        mixing = self._wanted_mixing()
        return mixing @ mixing.conj().T

    @property
    def interference_covariance(self) -> np.ndarray:
        """Of the interferers and the noise."""
        mixing = self._mixing(self.interferers)
        return mixing @ mixing.conj().T + np.diag(self._noise_powers())

    @property
    def covariance(self) -> np.ndarray:
        return self.signal_covariance + self.interference_covariance

    def parts(self, n: int, seed: Seed = 0) -> tuple[np.ndarray, np.ndarray]:
        """The wanted signal and all the rest, each of shape (sensors, n)."""
        rng = np.random.default_rng(seed)
        signal = self._wanted_mixing() @ white_noise((1, n), rng)
        rest = self._mixing(self.interferers) @ white_noise((len(self.interferers), n), rng)
        rest += np.sqrt(self._noise_powers())[:, None] * white_noise(rest.shape, rng)
        return signal.astype(np.complex64), rest.astype(np.complex64)

    def samples(self, n: int, seed: Seed = 0) -> np.ndarray:
        """What the sensors receive, of shape (sensors, n)."""
        signal, rest = self.parts(n, seed)
        return signal + rest

    def sinr(self, weights: ArrayLike) -> np.ndarray:
        """In dB, for one set of weights or a stack of them."""
        return sinr(weights, self.signal_covariance, self.interference_covariance)

    def optimum_sinr(self) -> float:
        """The best of any weights, in dB."""
        best = optimum_weights(self.interference_covariance, self._wanted_mixing(), 1)
        return float(self.sinr(best))


def _half_wave_line(sensors: int, wanted: Emitter, interferers: list[Emitter]) -> ArrayScene:
    frequency = 1e9
    array = Array.linear(sensors, SPEED_OF_LIGHT / frequency / 2)
    return ArrayScene(array, frequency, wanted, tuple(interferers))


def householder_paper_scene() -> ArrayScene:
    """Table VI of de Campos, Werner and Apolinário (2002): 12 sensors and 4 interferers."""
    interferers = [Emitter(22, 20), Emitter(-15, 25), Emitter(-20, 25), Emitter(-50, 20)]
    return _half_wave_line(12, Emitter(0, 15), interferers)


def missteered_scene() -> ArrayScene:
    """8 sensors, 2 jammers, and a strong signal at 2 degrees for a beam that looks at 0."""
    return _half_wave_line(8, Emitter(2, 20), [Emitter(30, 30), Emitter(-45, 30)])


def plane_wave(
    signal: ArrayLike,
    array: Array,
    sample_rate: float,
    azimuth: float,
    elevation: float = 0.0,
    frequency: float = 0.0,
) -> np.ndarray:
    """What each sensor receives of a wideband wave that is ``signal`` at the origin.

    A complex signal is centred on ``frequency``.
    """
    require_positive("sample_rate", sample_rate)
    wave = np.asarray(signal)
    real = not np.iscomplexobj(wave)
    advances = array.advances(azimuth, elevation, array.speed or (SPEED_OF_SOUND if real else None))
    padded = len(wave) + int(np.abs(advances).max() * sample_rate) + 256  # keeps the ends apart
    frequencies = frequency + np.fft.fftfreq(padded, 1 / sample_rate)
    spectra = np.fft.fft(wave, padded) * np.exp(2j * np.pi * np.outer(advances, frequencies))
    received = np.fft.ifft(spectra)[:, : len(wave)]
    return received.real if real else received

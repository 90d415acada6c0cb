# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbols as a radio receives them: on another clock, off frequency, and through multipath."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve

from .signals import Seed, white_noise

_PULSE_REACH = 10
_PULSE_STEPS = 512


def root_raised_cosine(t: np.ndarray, rolloff: float) -> np.ndarray:
    """A pulse of unit energy, at times in symbols."""
    t = np.where(np.isclose(np.abs(4 * rolloff * t), 1), t + 1e-4, t)
    edge = 4 * rolloff / np.pi * np.cos(np.pi * t * (1 + rolloff))
    return ((1 - rolloff) * np.sinc(t * (1 - rolloff)) + edge) / (1 - (4 * rolloff * t) ** 2)


@dataclass(frozen=True)
class Transmission:
    """What lies between the symbols and one antenna's samples. Times are in symbols."""

    sps: float = 2
    snr_db: float = 20
    """Es/N0, for symbols of unit power and all paths together."""
    carrier: float = 0
    """In radians a symbol."""
    sweep: float = 0
    """The carrier's change in each symbol."""
    phase: float = 0
    clock_ppm: float = 0
    delay: float = 0
    rolloff: float = 0.35
    paths: tuple[tuple[float, complex], ...] = ((0, 1),)
    """The delay and gain of each."""
    modulation: str = "plain"

    def samples(self, symbols: ArrayLike, seed: Seed = 0) -> np.ndarray:
        """Zeros among the symbols leave gaps with noise alone."""
        sent = np.asarray(symbols, complex)
        rate = (1 + self.clock_ppm * 1e-6) / self.sps
        t = np.arange(int((len(sent) + self.delay) / rate)) * rate
        if self.modulation == "pi/4":
            sent = sent * np.exp(0.25j * np.pi * np.arange(len(sent)))
        if self.modulation == "offset":
            x = self._shaped(sent.real, t) + 1j * self._shaped(sent.imag, t - 0.5)
        else:
            x = self._shaped(sent, t)
        x *= np.exp(1j * (self.phase + t * (self.carrier + t * self.sweep / 2)))
        x += np.sqrt(self.sps * 10 ** (-self.snr_db / 10)) * white_noise(len(t), seed)
        return x.astype(np.complex64)

    def _shaped(self, symbols: np.ndarray, t: np.ndarray) -> np.ndarray:
        span = 2 * _PULSE_REACH + int(max(delay for delay, _ in self.paths)) + 1
        grid = np.arange(span * _PULSE_STEPS) / _PULSE_STEPS - _PULSE_REACH
        pulse = np.sum([g * root_raised_cosine(grid - d, self.rolloff) for d, g in self.paths], 0)
        pulse = pulse / np.sqrt(np.sum(np.abs(pulse) ** 2) / _PULSE_STEPS)
        margin = span + int(self.delay) + 2
        padded = np.pad(symbols, margin).astype(np.complex64)
        steps = np.round((t - self.delay + margin + _PULSE_REACH) * _PULSE_STEPS).astype(int)
        newest, fraction = np.divmod(steps, _PULSE_STEPS)
        x = np.zeros(len(t), np.complex64)
        for age, taps in enumerate(pulse.reshape(span, _PULSE_STEPS).astype(np.complex64)):
            x += padded[newest - age] * taps[fraction]
        return x


def aligned(soft: np.ndarray, sent: np.ndarray, symmetry: int = 4, reach: int = 24) -> np.ndarray:
    """A blind receiver's output, moved and turned once to lie on the symbols that were sent.

    A slip in mid-stream therefore shows as errors on one side of it.
    """
    padded = np.pad(soft, (reach, reach + max(0, len(sent) - len(soft))))[: len(sent) + 2 * reach]
    match = fftconvolve(padded, np.conj(sent[::-1]), "valid")
    lag = int(np.argmax(np.abs(match)))
    step = 2 * np.pi / symmetry
    return padded[lag : lag + len(sent)] * np.exp(-1j * step * round(np.angle(match[lag]) / step))

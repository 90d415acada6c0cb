# SPDX-License-Identifier: GPL-3.0-or-later
"""A jammer that does not hold still, on a ring like a KrakenSDR's."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..array import SPEED_OF_LIGHT, Array
from .signals import Seed, white_noise

_FREQUENCY = 1e9
_RING = Array.circular(5, 0.4 * SPEED_OF_LIGHT / _FREQUENCY / (2 * np.sin(np.pi / 5)))


class JammedRing(NamedTuple):
    array: Array
    frequency: float
    x: np.ndarray
    wanted: np.ndarray
    """The signal from azimuth 0, as it is at the origin."""
    optimum_sinr: float
    """In dB, of weights that know the jammer's bearing at every sample."""

    def sinr(self, y: np.ndarray, latency: int = 0, skip: int = 4096) -> float:
        """Of a beam, in dB. All that is not a constant gain times the signal counts against it."""
        beam, wanted = y[skip + latency :], self.wanted[skip : len(y) - latency]
        signal = wanted * np.vdot(wanted, beam) / np.vdot(wanted, wanted)
        return float(20 * np.log10(np.linalg.norm(signal) / np.linalg.norm(beam - signal)))


def jammed_ring(
    azimuths: ArrayLike, is_on: ArrayLike = True, signal_db: float = 0, seed: Seed = 0
) -> JammedRing:
    """5 sensors 0.4 wavelengths apart, and a 40 dB jammer with a bearing for each sample."""
    jammer = 100 * _RING.steering(azimuths, _FREQUENCY) * is_on
    wanted, other, *noise = white_noise((7, jammer.shape[1]), seed)
    wanted *= 10 ** (signal_db / 20)
    look = _RING.steering(0, _FREQUENCY)
    x = np.outer(look, wanted) + jammer * other + noise
    gains = 5 - np.abs(look.conj() @ jammer) ** 2 / (1 + np.sum(np.abs(jammer) ** 2, axis=0))
    optimum = signal_db - 10 * np.log10(np.mean(1 / gains))
    return JammedRing(_RING, _FREQUENCY, x.astype(np.complex64), wanted, float(optimum))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Talkers, rooms and unequal clocks, for echo cancellers."""

import numpy as np
from scipy.signal import firwin, lfilter, resample

from .signals import Seed, white_noise


def autoregressive(n: int, poles: list[float], seed: Seed = 0, real: bool = True) -> np.ndarray:
    """Noise through 1 / A(z), at unit power. ``poles`` are A's coefficients after its leading 1."""
    x = lfilter([1], [1, *poles], white_noise(n, seed, real))
    return x / np.std(x)


def room_response(
    length: int, decay: float, delay: int = 0, seed: Seed = 0, real: bool = True
) -> np.ndarray:
    """A direct path and a random tail that falls by 1/e in ``decay`` samples, of unit energy."""
    tail = white_noise(length, seed, real) * np.exp(-np.arange(length) / decay)
    tail[0] = np.linalg.norm(tail) / 2
    return np.pad(tail / np.linalg.norm(tail), (delay, 0))


def synthetic_speech(n: int, sample_rate: float = 16000, seed: Seed = 0) -> np.ndarray:
    """Voiced and hissed syllables with gliding pitch, and pauses, at an RMS of 0.1."""
    rng = np.random.default_rng(seed)
    voice, pieces = rng.uniform(100, 220), [np.zeros(0)]
    while sum(map(len, pieces)) < n:
        length = int(rng.uniform(0.08, 0.3) * sample_rate)
        pitch = voice * np.linspace(rng.uniform(0.8, 1.25), rng.uniform(0.8, 1.25), length)
        pulses = np.diff(np.floor(np.cumsum(pitch) / sample_rate), prepend=0)
        hiss = rng.standard_normal(length)
        sound = pulses + 0.02 * hiss if rng.random() < 0.8 else hiss
        for low, high in [(300, 800), (900, 2200), (2300, 3400)]:
            pole = np.exp((-np.pi * 200 + 2j * np.pi * rng.uniform(low, high)) / sample_rate)
            sound = sound + lfilter(
                [1 - abs(pole)], np.poly([pole, pole.conjugate()]).real, 4 * sound
            )
        sound = np.diff(sound, prepend=0) + 0.1 * (sound - sound.mean())
        pieces.append(sound / np.std(sound) * rng.uniform(0.3, 1) * np.hanning(length) ** 0.5)
        if rng.random() < 0.15:
            pieces.append(np.zeros(int(rng.uniform(0.1, 0.5) * sample_rate)))
    # Like any converter, leave the top of the band empty.
    speech = lfilter(firwin(101, 0.87), 1, np.concatenate(pieces)[:n])
    return 0.1 * speech / np.std(speech)


def drifted(signal: np.ndarray, ppm: float) -> np.ndarray:
    """As heard on a clock that is so much faster: its delay grows."""
    padded = np.pad(signal, (0, -len(signal) % 10**5 + 10**5))
    return resample(padded, len(padded) + round(len(padded) * ppm / 1e6))[: len(signal)]

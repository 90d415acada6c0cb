# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels that fade."""

import numpy as np
from scipy.fft import next_fast_len

from .signals import Seed, white_noise

_STEPS_IN_A_FADE = 64


def rayleigh_gain(n: int, spread: float, seed: Seed = 0) -> np.ndarray:
    """A path's gain in Watterson's model of short wave, with a mean power of 1.

    Its Doppler spectrum is a Gaussian. ``spread`` is twice that's standard deviation, in cycles a
    sample.
    """
    if not spread > 0:
        raise ValueError(f"spread is {spread}; it must be more than 0")
    times = np.arange(n) * spread * _STEPS_IN_A_FADE
    steps = next_fast_len(int(times[-1]) + 16 * _STEPS_IN_A_FADE)
    shape = np.exp(-((np.fft.fftfreq(steps, 1) * _STEPS_IN_A_FADE) ** 2))
    gain = np.fft.fft(shape * white_noise(steps, seed)) / np.linalg.norm(shape)
    return np.asarray(np.interp(times, np.arange(steps), gain))


def watterson(x: np.ndarray, delay: float, spread: float, seed: Seed = 0) -> np.ndarray:
    """Complex samples through two paths of equal mean power, the second ``delay`` samples late."""
    rng = np.random.default_rng(seed)
    size = next_fast_len(len(x) + int(delay) + 64)
    turns = np.exp(-2j * np.pi * delay * np.fft.fftfreq(size, 1))
    late = np.fft.ifft(np.fft.fft(x, size) * turns)[: len(x)]
    first, second = (rayleigh_gain(len(x), spread, rng) for _ in range(2))
    return np.asarray((first * x + second * late) / np.sqrt(2))

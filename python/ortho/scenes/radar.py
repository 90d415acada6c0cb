# SPDX-License-Identifier: GPL-3.0-or-later
"""A passive radar: a broadcast, its direct path and clutter, and moving targets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import require
from .interference import at_level, band_limited, through
from .signals import Seed, white_noise


@dataclass(frozen=True)
class Target:
    delay: int
    """In samples."""
    doppler: float
    """In Hz."""
    power_db: float
    """Over the noise."""


@dataclass(frozen=True)
class RadarScene:
    reference: np.ndarray
    surveillance: np.ndarray
    """Of shape (channels, n)."""
    echoes: np.ndarray
    """Of shape (targets, n), as they are in channel 0."""
    noise: np.ndarray
    """That of channel 0. Its power is 1."""


def _fm(n: int, sample_rate: float, rng: np.random.Generator) -> np.ndarray:
    """A programme up to 15 kHz, with peaks near the full deviation of 75 kHz."""
    deviation = 25e3 * np.sqrt(2) * band_limited(n, 30e3 / sample_rate, rng).real
    return np.exp(2j * np.pi * np.cumsum(deviation) / sample_rate)


def _ofdm(n: int, _sample_rate: float, rng: np.random.Generator) -> np.ndarray:
    """As DAB: QPSK on 1536 of 2048 carriers, and a guard of 504 samples."""
    carriers = np.zeros((n // 2552 + 1, 2048), complex)
    carriers[:, np.r_[1:769, -768:0]] = 1j ** rng.integers(4, size=(len(carriers), 1536))
    symbols = np.fft.ifft(carriers)
    return at_level(np.hstack([symbols[:, -504:], symbols]).ravel()[:n], 0)


def radar_scene(
    n: int,
    targets: Sequence[Target],
    broadcast: str = "ofdm",
    *,
    sample_rate: float = 2e6,
    channels: int = 1,
    clutter_length: int = 48,
    seed: Seed = 0,
) -> RadarScene:
    """The direct path is 60 dB over the noise, and clutter 40 dB. The reference has no noise."""
    makers = {"fm": _fm, "ofdm": _ofdm}
    require(broadcast in makers, "broadcast", repr(broadcast), "fm or ofdm")
    rng = np.random.default_rng(seed)
    reference = makers[broadcast](n, sample_rate, rng)
    echoes = np.zeros((len(targets), n), complex)
    for echo, target in zip(echoes, targets, strict=True):
        echo[target.delay :] = reference[: n - target.delay] * 10 ** (target.power_db / 20)
        echo *= np.exp(2j * np.pi * target.doppler / sample_rate * np.arange(n))
    noise = white_noise((channels, n), rng)
    surveillance = noise.copy()
    for channel, row in enumerate(surveillance):
        fading = np.exp(-3 * np.arange(clutter_length) / clutter_length)
        path = white_noise(clutter_length, rng) * fading
        path *= 100 / np.linalg.norm(path)
        path[0] = 1000 * np.exp(2j * np.pi * rng.random())
        phases = np.exp(2j * np.pi * rng.random(len(targets)) * (channel > 0))
        row += through(path, reference) + phases @ echoes
    return RadarScene(reference, surveillance, echoes, noise[0])

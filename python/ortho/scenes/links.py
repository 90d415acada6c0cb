# SPDX-License-Identifier: GPL-3.0-or-later
"""Digital links: the scenes of Gomes and Barroso (2008), and fading channels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import lfilter

from .signals import Seed, white_noise

QPSK = np.array([1, 1j, -1, -1j])
PAPER_DELAYS = (0.0, 1.3, 4.6)
"""In symbols."""
PAPER_GAINS = (1.0, 0.6, 0.3)


@dataclass(frozen=True)
class FilterScene:
    """Inputs of shape (channels, n), a desired signal, and the orders that suit them."""

    x: np.ndarray
    d: np.ndarray
    orders: tuple[int, ...]


@dataclass(frozen=True)
class Link:
    """Symbol k is centred on sample ``k * sps`` of x, which has a row for each antenna."""

    x: np.ndarray
    symbols: np.ndarray
    sps: int

    def as_filter(self, forward: int = 5, feedback: int = 10, lookahead: int = 3) -> FilterScene:
        """A DFE that is told every symbol. Its inputs are each sampling phase, and past symbols."""
        n = len(self.symbols)
        phases = [row[phase :: self.sps] for row in self.x for phase in range(self.sps)]
        d = np.pad(self.symbols, (lookahead, 0))[:n]
        inputs = np.array([*phases, np.pad(d, (1, 0))[:n]])
        return FilterScene(inputs, d, (forward,) * len(phases) + (feedback,))


def raised_cosine(t: np.ndarray, rolloff: float = 1.0) -> np.ndarray:
    """At times in symbols."""
    return np.sinc(t) * np.pi / 4 * (np.sinc(rolloff * t + 0.5) + np.sinc(rolloff * t - 0.5))


def link_responses(
    gains: ArrayLike, delays: Sequence[float], sps: int, rolloff: float = 1.0
) -> np.ndarray:
    """Each antenna's response to one symbol, from 16 symbols before it."""
    t = np.arange(-16 * sps, (16 + int(max(delays))) * sps) / sps
    return np.atleast_2d(gains) @ np.array([raised_cosine(t - each, rolloff) for each in delays])


def multipath_link(
    symbols: int | ArrayLike = 2000,
    snr_db: float = 20,
    seed: Seed = 0,
    *,
    gains: ArrayLike = PAPER_GAINS,
    delays: Sequence[float] = PAPER_DELAYS,
    sps: int = 2,
    rolloff: float = 1.0,
    carrier_offset: float = 0.0,
    constellation: ArrayLike = QPSK,
    signal_power: float | None = None,
) -> Link:
    """Raised-cosine symbols through echoes and noise, scaled to a peak of 1.

    The defaults are the paper's DFE scene. ``symbols`` is a count or the symbols themselves,
    ``gains`` has a row for each antenna, and ``carrier_offset`` is in radians a symbol. The SNR is
    for each sample, against ``signal_power`` or else the power received.
    """
    rng = np.random.default_rng(seed)
    points = np.asarray(constellation)
    sent = rng.choice(points, symbols) if isinstance(symbols, int) else np.asarray(symbols)
    pulses = np.kron(sent, np.eye(sps)[0])
    responses = link_responses(gains, delays, sps, rolloff)
    x = np.array([np.convolve(pulses, each)[16 * sps :][: len(pulses)] for each in responses])
    x = x * np.exp(1j * carrier_offset / sps * np.arange(len(pulses)))
    return Link(_noisy(x, snr_db, rng, signal_power), sent, sps)


def _noisy(
    x: np.ndarray, snr_db: float, rng: np.random.Generator, power: float | None = None
) -> np.ndarray:
    noise_power = (power or np.mean(np.abs(x) ** 2)) / 10 ** (snr_db / 10)
    noisy = x + np.sqrt(noise_power) * white_noise(x.shape, rng)
    return noisy / np.abs(noisy).max()


def _switching(n: int, snr_db: float, seed: Seed, poles: bool) -> tuple[np.ndarray, np.ndarray]:
    """Three random channels of orders 6, 3 and 2, which give way to three others at sample 341."""
    rng = np.random.default_rng(seed)
    sent = rng.choice(QPSK, n)

    def received(order: int) -> np.ndarray:
        roots = 0.95 * np.sqrt(rng.random(order)) * np.exp(2j * np.pi * rng.random(order))
        return lfilter([1], np.poly(roots), sent) if poles else lfilter(np.poly(roots), [1], sent)

    first, second = (np.array([received(order) for order in (6, 3, 2)]) for _ in range(2))
    return _noisy(np.where(np.arange(n) < 341, first, second), snr_db, rng), sent


def ar_scene(n: int = 1000, snr_db: float = 20, seed: Seed = 0) -> FilterScene:
    """The paper's autoregressive channels."""
    return FilterScene(*_switching(n, snr_db, seed, poles=True), (6, 3, 2))


def ma_scene(n: int = 1000, snr_db: float = 20, seed: Seed = 0) -> FilterScene:
    """The paper's moving-average channels, with 6, 3 and 2 samples of look-ahead."""
    x, sent = _switching(n, snr_db, seed, poles=False)
    inputs = [np.pad(row, (6 - ahead, 0))[:n] for row, ahead in zip(x, (6, 3, 2), strict=True)]
    return FilterScene(np.array(inputs), np.pad(sent, (6, 0))[:n], (18, 9, 6))

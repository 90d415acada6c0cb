# SPDX-License-Identifier: GPL-3.0-or-later
"""Interference with a reference, over a wanted signal that does not wait for it to be learned."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import firwin, lfilter, oaconvolve

from .._checks import require
from .rooms import autoregressive, room_response, synthetic_speech
from .signals import Seed, white_noise


@dataclass(frozen=True)
class InterferenceScene:
    reference: np.ndarray
    received: np.ndarray
    """The wanted signal, the interference, the receiver's noise and its DC offset."""
    wanted: np.ndarray

    def sinr(self, cleaned: np.ndarray, part: slice = slice(None)) -> float:
        """In dB. Whatever differs from the wanted signal counts against it, damage included."""
        miss = (cleaned - self.wanted)[part]
        return float(10 * np.log10(_power(self.wanted) / _power(miss)))


def _power(x: np.ndarray) -> float:
    return float(np.vdot(x, x).real / len(x))


def at_level(x: np.ndarray, power_db: float) -> np.ndarray:
    return x * np.sqrt(10 ** (power_db / 10) / _power(x))


def through(path: np.ndarray, x: np.ndarray) -> np.ndarray:
    return oaconvolve(x, path)[: len(x)]


def band_limited(n: int, share: float, rng: np.random.Generator, centre: float = 0) -> np.ndarray:
    """Complex noise of unit power in a share of the band. ``centre`` is in cycles a sample."""
    require(0 < share <= 1, "the share of the band", share, "above 0 and at most 1")
    if share == 1:
        return white_noise(n, rng)
    lags = np.arange(round(8 / share) * 2 + 1)
    lowpass = firwin(len(lags), share) * np.exp(2j * np.pi * centre * lags)
    return at_level(oaconvolve(white_noise(n + lags[-1], rng), lowpass, "valid"), 0)


def amplified(x: np.ndarray, backoff_db: float = 12, image_db: float = -30) -> np.ndarray:
    """A transmitter: an I/Q image, then Rapp's amplifier, which saturates ``backoff_db`` over 1."""
    x = x + 10 ** (image_db / 20) * np.conj(x)
    return x / (1 + (np.abs(x) ** 2 / 10 ** (backoff_db / 10)) ** 2) ** 0.25


def leakage_scene(
    n: int = 500_000,
    wanted_db: float = 30,
    *,
    wanted_share: float = 1,
    sent_share: float = 1,
    delay: int = 3,
    jump_at: int | None = None,
    jump_db: float = 3,
    doppler: float = 0,
    backoff_db: float | None = None,
    seed: Seed = 0,
) -> InterferenceScene:
    """A full-duplex radio. Over noise of unit power, the leakage is 50 dB and the offset 30 dB.

    The path has 16 taps after ``delay``. The shares are those of the band that the signals fill.
    At ``jump_at`` the path changes by ``jump_db`` of its power; 3 dB is a wholly new one.
    A reflection 20 dB down turns by ``doppler`` cycles a sample, unless that is 0.
    With ``backoff_db`` the transmitter is that of ``amplified``.
    """
    require(jump_db <= 3, "jump_db", jump_db, "at most 3")
    rng = np.random.default_rng(seed)
    reference = band_limited(n, sent_share, rng)
    sent = reference if backoff_db is None else amplified(reference, backoff_db)

    def leaked(power_db: float) -> np.ndarray:
        path = room_response(16, 4, delay, rng, real=False) * np.exp(2j * np.pi * rng.random())
        return at_level(through(path, sent), power_db)

    leakage = leaked(50)
    centre = rng.uniform(-0.5, 0.5) * max(0, sent_share - wanted_share)
    wanted = at_level(band_limited(n, wanted_share, rng, centre), wanted_db)
    rest = white_noise(n, rng) + 10 ** (30 / 20) * np.exp(2j * np.pi * rng.random())
    if jump_at is not None:
        kept = 1 - 10 ** (jump_db / 10) / 2
        leakage[jump_at:] = (kept * leakage + np.sqrt(1 - kept**2) * leaked(50))[jump_at:]
    if doppler:
        leakage += leaked(30) * np.exp(2j * np.pi * doppler * np.arange(n))
    return InterferenceScene(reference, wanted + leakage + rest, wanted)


def noisy_speech_scene(
    n: int = 160_000, snr_db: float = 0, *, speech: np.ndarray | None = None, seed: Seed = 0
) -> InterferenceScene:
    """Speech at 16 kHz under coloured noise, which reaches it through 48 taps.

    ``speech`` takes the place of n synthetic samples. The microphone's own noise is 50 dB down.
    """
    rng = np.random.default_rng(seed)
    wanted = synthetic_speech(n, seed=rng) if speech is None else np.asarray(speech, float)
    level_db = 10 * np.log10(_power(wanted))
    reference = 0.1 * autoregressive(len(wanted), [-rng.uniform(0.7, 0.95)], rng)
    noise = at_level(lfilter(room_response(48, 10, 4, rng), 1, reference), level_db - snr_db)
    hiss = at_level(white_noise(len(wanted), rng, real=True), level_db - 50)
    return InterferenceScene(reference, wanted + noise + hiss, wanted)

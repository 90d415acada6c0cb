# SPDX-License-Identifier: GPL-3.0-or-later
"""The system identification examples of Chan and Yang (2004)."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from .._checks import require
from .signals import Seed, white_noise


@dataclass(frozen=True)
class SystemScene:
    x: np.ndarray
    """One input, or a regressor of shape (entries, n)."""
    d: np.ndarray
    truth: np.ndarray
    """The taps, or those at each sample as (n, entries)."""


def arx_scene(
    n: int = 800, change: str = "none", noise: float = 0.1, seed: Seed = 0
) -> SystemScene:
    """Example 1. Its first parameter is constant (``none``), ``slow`` or has a ``sudden`` step."""
    k = np.arange(n)
    courses = {
        "none": np.full(n, -1.96),
        "slow": 2 * np.sin(2 * np.pi * 0.01 * k),
        "sudden": np.where(k > 780, -1.5, -1.96),
    }
    require(change in courses, "change", repr(change), f"one of {', '.join(courses)}")
    truth = np.column_stack([courses[change], np.tile([-0.98, 1, 2, 0.5], (n, 1))])
    drive, disturbance = white_noise((2, n), seed, real=True)
    u, y, x = np.pad(drive, (2, 0)), np.zeros(n + 2), np.zeros((n, 5))
    for i in k:
        x[i] = y[i + 1], y[i], u[i + 2], u[i + 1], u[i]
        y[i + 2] = x[i] @ truth[i] + noise * disturbance[i]
    return SystemScene(x.T, y[2:], truth)


def short_echo_scene(n: int = 2000, noise: float = 0.01, seed: Seed = 0) -> SystemScene:
    """Example 2: speech-like noise through a decaying random path of 60 taps, padded to 100."""
    rng = np.random.default_rng(seed)
    pairs = [0.85 * np.exp(1j * np.pi / 3), 0.7 * np.exp(2j * np.pi / 3)]
    x = lfilter([1], np.poly([0.5, *pairs, *np.conj(pairs)]).real, rng.standard_normal(n))
    path = rng.standard_normal(60) * np.exp(-np.arange(60) / 15)
    path /= np.linalg.norm(path)
    return SystemScene(
        x, lfilter(path, 1, x) + noise * rng.standard_normal(n), np.pad(path, (0, 40))
    )

# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals that scenes are made of."""

import numpy as np

Seed = int | np.random.Generator


def white_noise(shape: int | tuple[int, ...], seed: Seed = 0, real: bool = False) -> np.ndarray:
    """Gaussian noise of unit power."""
    rng = np.random.default_rng(seed)
    if real:
        return rng.standard_normal(shape)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)

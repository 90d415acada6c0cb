# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations and training symbols, by name or from a text file."""

from pathlib import Path

import numpy as np

from ..recordings.tables import read_symbols


def _psk(order: int, turn: float = 0) -> np.ndarray:
    return np.exp(2j * np.pi * (np.arange(order) + turn) / order)


def _qam(side: int) -> np.ndarray:
    axis = np.arange(1 - side, side, 2)
    points = np.add.outer(axis, 1j * axis).ravel()
    return points / np.std(points)


CONSTELLATIONS = {
    "bpsk": _psk(2),
    "qpsk": _psk(4, 0.5),
    "4psk": _psk(4),
    "8psk": _psk(8),
    "16qam": _qam(4),
    "64qam": _qam(8),
    "256qam": _qam(16),
}


def constellation(name: str, training: np.ndarray) -> np.ndarray:
    """A named one takes the scale at which the training symbols lie on it."""
    if name.lower() in CONSTELLATIONS:
        return _fitted(CONSTELLATIONS[name.lower()], training[training != 0], name)
    if not Path(name).exists():
        raise ValueError(
            f"constellation '{name}' is no file, nor one of {', '.join(CONSTELLATIONS)}"
        )
    return read_symbols(name)


def _fitted(points: np.ndarray, known: np.ndarray, name: str) -> np.ndarray:
    if not len(known):
        return points
    known = known[:1000]
    for scale in [1, np.abs(known).max() / np.abs(points).max()]:
        for turn in [1, np.exp(0.25j * np.pi)]:
            moved = scale * turn * points
            if np.abs(known[:, None] - moved).min(axis=1).max() < 0.02 * scale:
                return moved
    return points * np.sqrt(np.mean(np.abs(known) ** 2))  # a preamble with points of its own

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
    """A named one takes the scale and turn of the training symbols, as far as they show it."""
    if name.lower() in CONSTELLATIONS:
        return _fitted(CONSTELLATIONS[name.lower()], training[training != 0], name)
    if not Path(name).exists():
        raise ValueError(
            f"constellation '{name}' is no file, nor one of {', '.join(CONSTELLATIONS)}"
        )
    return read_symbols(name)


def payload(name: str, header: np.ndarray) -> np.ndarray:
    """A named one takes the power of the header's points."""
    points = constellation(name, np.zeros(0))
    is_named = name.lower() in CONSTELLATIONS
    return points * np.sqrt(np.mean(np.abs(header) ** 2)) if is_named else points


def _fitted(points: np.ndarray, known: np.ndarray, name: str) -> np.ndarray:
    known = known[:1000]
    if not len(known) or len(_points_used(points, known)):
        return points
    size = np.abs(known).max() / np.abs(points).max()
    for degrees in [0, 45]:
        moved = size * np.exp(1j * np.radians(degrees)) * points
        # A smaller alphabet fits too, as BPSK on QPSK or QPSK on QAM's corners, but skips points.
        if _spacing(_points_used(moved, known)) < 1.01 * _spacing(moved):
            turned = f" and turned by {degrees} degrees" if degrees else ""
            print(f"{name} is scaled by {size:.4g}{turned}, to fit the training symbols")
            return moved
    size = np.sqrt(np.mean(np.abs(known) ** 2))
    if abs(size - 1) < 0.02:
        return points
    print(f"{name} is scaled by {size:.4g}, to the power of the training symbols")
    return size * points


def _points_used(points: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The points that the symbols lie on, or none if a symbol lies on none."""
    distances = np.abs(known[:, None] - points)
    if distances.min(axis=1).max() >= 0.02 * np.std(points):
        return points[:0]
    return points[np.unique(distances.argmin(axis=1))]


def _spacing(points: np.ndarray) -> float:
    distances = np.abs(points[:, None] - points)
    return float(distances[distances > 0].min(initial=np.inf))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Array geometry and steering vectors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._checks import require, require_count, require_positive

SPEED_OF_LIGHT = 299_792_458.0
SPEED_OF_SOUND = 343.0
MAX_SENSORS = 64


class Array:
    """Sensor positions in metres, one row of x, y, z for each.

    +x is boresight and +z is up. Azimuth is in degrees and grows clockwise seen from above, toward
    -y. ``speed`` is that of the waves in m/s; unset, it is light's for complex signals and sound's
    for real ones.
    """

    def __init__(self, positions: ArrayLike, speed: float | None = None) -> None:
        given = np.asarray(positions)
        shaped = given.ndim == 2 and given.shape[1] == 3
        require(shaped, "the shape of positions", given.shape, "(sensors, 3)")
        require_count("the number of sensors", len(given), 2, MAX_SENSORS)
        finite = given.dtype.kind in "iuf" and np.isfinite(given).all()
        require(finite, "positions", given.tolist(), "finite real numbers")
        if speed is not None:
            require_positive("speed", speed)
        self.positions = given.astype(float)
        self.positions.flags.writeable = False
        self.speed = speed

    @classmethod
    def linear(cls, n: int, spacing: float, speed: float | None = None) -> Array:
        """A line centred on the origin, facing +x and numbered toward -y."""
        n = require_count("n", n, 2, MAX_SENSORS)
        return cls.rectangular(1, n, spacing, speed=speed)

    @classmethod
    def circular(cls, n: int, radius: float, speed: float | None = None) -> Array:
        """A horizontal ring with element 0 on +x, numbered clockwise, as KrakenSDR's is."""
        n = require_count("n", n, 2, MAX_SENSORS)
        require_positive("radius", radius)
        return cls(radius * _unit_vectors(360 * np.arange(n) / n, 0).T, speed)

    @classmethod
    def rectangular(
        cls,
        rows: int,
        columns: int,
        spacing: float,
        row_spacing: float | None = None,
        speed: float | None = None,
    ) -> Array:
        """An upright panel facing +x: linear arrays stacked from the top row down."""
        rows = require_count("rows", rows, 1, MAX_SENSORS)
        columns = require_count("columns", columns, 1, MAX_SENSORS)
        require_positive("spacing", spacing)
        row_spacing = spacing if row_spacing is None else row_spacing
        require_positive("row_spacing", row_spacing)
        row, column = np.divmod(np.arange(rows * columns), columns)
        y = ((columns - 1) / 2 - column) * spacing
        z = ((rows - 1) / 2 - row) * row_spacing
        return cls(np.column_stack([np.zeros_like(y), y, z]), speed)

    def reordered(self, order: Sequence[int]) -> Array:
        """The array for a receiver whose channel i is wired to element ``order[i]``."""
        complete = sorted(order) == list(range(len(self)))
        require(complete, "order", list(order), f"each of 0 to {len(self) - 1} once")
        return Array(self.positions[list(order)], self.speed)

    def mirrored(self) -> Array:
        """The array for azimuths that are counted counterclockwise."""
        return Array(self.positions * [1, -1, 1], self.speed)

    def advances(
        self, azimuth: ArrayLike, elevation: ArrayLike = 0.0, speed: float | None = None
    ) -> np.ndarray:
        """Seconds by which a wave reaches each sensor before the origin: (sensors, *angles)."""
        speed = (self.speed or SPEED_OF_LIGHT) if speed is None else speed
        require_positive("speed", speed)
        return np.tensordot(self.positions, _unit_vectors(azimuth, elevation), 1) / speed

    def steering(
        self,
        azimuth: ArrayLike,
        frequency: float,
        elevation: ArrayLike = 0.0,
        speed: float | None = None,
    ) -> np.ndarray:
        """``exp(+j 2 pi f/c p.u)``, with u pointing at the source: (sensors, *angles)."""
        require_positive("frequency", frequency)
        return np.exp(2j * np.pi * frequency * self.advances(azimuth, elevation, speed))

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        speed = "" if self.speed is None else f", speed={self.speed}"
        return f"Array({self.positions.tolist()}{speed})"


def _unit_vectors(azimuth: ArrayLike, elevation: ArrayLike) -> np.ndarray:
    require(np.isfinite(azimuth).all(), "azimuth", azimuth, "finite")
    require(np.all(np.abs(elevation) <= 90), "elevation", elevation, "from -90 to 90")
    turn, tilt = np.broadcast_arrays(np.radians(azimuth), np.radians(elevation))
    return np.array([np.cos(tilt) * np.cos(turn), -np.cos(tilt) * np.sin(turn), np.sin(tilt)])

# SPDX-License-Identifier: GPL-3.0-or-later
"""Builders of the pair (C, f) that ``lcmv_beamformer`` and ``householder_transform`` take."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._checks import require, require_count
from ._ortho import steering_constraints_cc
from .array import MAX_SENSORS, Array

Constraints = tuple[np.ndarray, np.ndarray]


def steering_constraints(
    array: Array,
    frequency: float,
    azimuth: float,
    nulls: Sequence[float | tuple[float, float]] = (),
    *,
    elevation: float = 0.0,
    derivatives: int = 0,
    elevation_derivatives: int = 0,
    speed: float | None = None,
) -> Constraints:
    """The narrowband constraints that ``steered_beamformer_cc`` builds from the same arguments."""
    aim = {"array": array, "frequency": frequency, "speed": speed, "nulls": nulls}
    aim |= {"azimuth": azimuth, "derivatives": derivatives}
    aim |= {"elevation": elevation, "elevation_derivatives": elevation_derivatives}
    return steering_constraints_cc(aim)


def signature_constraints(passed: ArrayLike, nulled: ArrayLike = ()) -> Constraints:
    """Unit gain on the signature ``passed`` and none on ``nulled``. Either may be several."""
    wanted = np.atleast_2d(passed)
    unwanted = np.atleast_2d(nulled) if np.size(nulled) else wanted[:0]
    alike = wanted.ndim == unwanted.ndim == 2 and wanted.shape[1] == unwanted.shape[1]
    require(alike, "the shape of nulled", unwanted.shape, f"(signatures, {wanted.shape[-1]})")
    response = np.concatenate([np.ones(len(wanted)), np.zeros(len(unwanted))])
    return np.concatenate([wanted, unwanted]).T, response


def frost_constraints(sensors: int, taps: int, fir: ArrayLike | None = None) -> Constraints:
    """Frost's constraints: a signal that is alike on all sensors passes through the filter ``fir``.

    The default is a delay of ``(taps - 1) // 2`` samples.
    """
    sensors = require_count("sensors", sensors, 2, MAX_SENSORS)
    taps = require_count("taps", taps, 1, 512)
    response = np.eye(taps)[(taps - 1) // 2] if fir is None else np.conj(fir)
    require(response.shape == (taps,), "the shape of fir", response.shape, f"({taps},)")
    return np.tile(np.eye(taps), (sensors, 1)), response

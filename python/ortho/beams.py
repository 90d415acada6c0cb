# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed forms and measures for beamformers: signatures, optimum weights, patterns and SINR."""

import numpy as np
from numpy.typing import ArrayLike

from ._checks import require
from .array import SPEED_OF_SOUND, Array


def sample_covariance(x: ArrayLike) -> np.ndarray:
    """The mean of ``x x^H`` over a capture (sensors, n), less any instant that is not finite."""
    capture = np.asarray(x)
    require(
        capture.ndim == 2 and 2 <= len(capture) <= 4096,
        "the shape of x",
        capture.shape,
        "(sensors, n)",
    )
    capture = capture[:, np.isfinite(capture).all(axis=0)].astype(np.result_type(capture, float))
    return capture @ capture.conj().T / max(1, capture.shape[1])


def signature(x: ArrayLike) -> np.ndarray:
    """The spatial signature of the strongest source in a capture of shape (sensors, n).

    Like a steering vector it has a mean power of 1. Its first strong entry is real and positive.
    """
    covariance = sample_covariance(x)
    require(covariance.any(), "x", "empty, silent or not finite", "a capture with a signal in it")
    return dominant_signature(covariance)


def dominant_signature(covariance: np.ndarray) -> np.ndarray:
    vector = np.linalg.eigh(covariance)[1][:, -1] * np.sqrt(len(covariance))
    anchor = vector[np.argmax(np.abs(vector) > 0.1)]
    return vector * np.abs(anchor) / anchor


def optimum_weights(
    covariance: ArrayLike, constraints: ArrayLike, response: ArrayLike
) -> np.ndarray:
    """``R^-1 C (C^H R^-1 C)^-1 f``: the least output power under ``C^H w = f``."""
    columns = np.reshape(constraints, (np.shape(constraints)[0], -1))
    whitened = np.linalg.solve(np.asarray(covariance), columns)
    return whitened @ np.linalg.solve(columns.conj().T @ whitened, np.atleast_1d(response))


def quiescent_weights(constraints: ArrayLike, response: ArrayLike) -> np.ndarray:
    """F: the least weights that meet the constraints, and the optimum in white noise."""
    return optimum_weights(np.eye(np.shape(constraints)[0]), constraints, response)


def beam_pattern(
    weights: ArrayLike,
    array: Array,
    frequency: float,
    azimuth: ArrayLike,
    elevation: ArrayLike = 0.0,
) -> np.ndarray:
    """The complex gain ``w^H a`` of narrowband weights toward each direction."""
    shape = np.shape(weights)
    require(shape == (len(array),), "the shape of weights", shape, f"({len(array)},)")
    return np.tensordot(np.conj(weights), array.steering(azimuth, frequency, elevation), 1)


def wideband_pattern(
    taps: ArrayLike,
    array: Array,
    sample_rate: float,
    frequency: float,
    azimuth: ArrayLike,
    elevation: ArrayLike = 0.0,
    centre: float = 0.0,
) -> np.ndarray:
    """The complex gain of a beamformer's ``taps()`` for a tone from each direction.

    ``centre`` is the frequency at which complex samples are centred.
    """
    filters = np.asarray(taps)
    speed = array.speed or (None if np.iscomplexobj(filters) else SPEED_OF_SOUND)
    tone = np.exp(-2j * np.pi * (frequency - centre) / sample_rate * np.arange(filters.shape[1]))
    return np.tensordot(filters @ tone, array.steering(azimuth, frequency, elevation, speed), 1)


def capon_spectrum(
    covariance: ArrayLike,
    array: Array,
    frequency: float,
    azimuth: ArrayLike,
    elevation: ArrayLike = 0.0,
) -> np.ndarray:
    """``1 / (a^H R^-1 a)``: the power that arrives from each direction."""
    matrix = np.asarray(covariance)
    floor = 1e-9 * np.trace(matrix).real / len(matrix) + 1e-60  # lets a singular one be inverted
    inverse = np.linalg.inv(matrix + floor * np.eye(len(matrix)))
    vectors = array.steering(azimuth, frequency, elevation)
    return 1 / np.sum(vectors.conj() * np.tensordot(inverse, vectors, 1), axis=0).real


def sinr(weights: ArrayLike, signal: ArrayLike, interference: ArrayLike) -> np.ndarray:
    """Output SINR in dB, from the covariances of the wanted signal and of all the rest.

    ``weights`` may be a stack of shape (..., sensors).
    """
    w = np.asarray(weights)

    def power(covariance: ArrayLike) -> np.ndarray:
        return np.sum((w.conj() @ np.asarray(covariance)) * w, axis=-1).real

    return 10 * np.log10(power(signal) / power(interference))

# SPDX-License-Identifier: GPL-3.0-or-later
"""Direction finding: the textbook spatial spectra, and the bound on any estimate's error."""

import numpy as np
from numpy.typing import ArrayLike

from ..array import Array


def spatial_spectrum(
    covariance: np.ndarray, steering: np.ndarray, method: str, num_sources: int = 0
) -> np.ndarray:
    """The "music", "capon" or "bartlett" power for each column of ``steering``."""
    noise = np.linalg.eigh(covariance)[1][:, : len(covariance) - num_sources]
    matrix = {
        "music": noise @ noise.conj().T,
        "capon": np.linalg.inv(covariance),
        "bartlett": covariance,
    }[method]
    form = np.sum(steering.conj() * (matrix @ steering), axis=0).real
    return form if method == "bartlett" else 1 / form


def direction_bound(
    array: Array, frequency: float, azimuths: ArrayLike, powers: ArrayLike, snapshots: int
) -> np.ndarray:
    """The Cramér-Rao bound on each azimuth's RMS error in degrees, for Gaussian sources.

    ``powers`` is the sources' covariance matrix over the noise, which is white and equal on all
    sensors. The estimator knows neither.
    """
    angles, sources, step = np.atleast_1d(azimuths), np.atleast_2d(powers), 1e-4
    waves, before, after = (array.steering(angles + d, frequency) for d in (0, -step, step))
    slopes = (after - before) / (2 * step)
    outside = slopes - waves @ np.linalg.pinv(waves) @ slopes
    covariance = waves @ sources @ waves.conj().T + np.eye(len(array))
    seen = sources @ waves.conj().T @ np.linalg.solve(covariance, waves @ sources)
    information = 2 * snapshots * ((slopes.conj().T @ outside) * seen.T).real
    return np.sqrt(np.diag(np.linalg.inv(information)))

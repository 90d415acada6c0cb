# SPDX-License-Identifier: GPL-3.0-or-later
"""Approximate QR least squares, after Chan and Yang (2004), and its baselines.

Each filter takes the regressors as rows of ``u``, and returns the a priori error and theta after
each sample, for ``d = u @ theta``.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft

Result = tuple[np.ndarray, np.ndarray]
Step = Callable[[np.ndarray, np.ndarray, np.ndarray, complex], tuple[np.ndarray, np.ndarray]]
"""From w^2 delta, theta, x and d to the new delta and theta."""


def unitary_matrix(size: int, kind: str, real: bool = False) -> np.ndarray:
    """The DCT-II, DHT or DFT. A real DFT has cosines in its lower half and sines in its upper."""
    if kind == "dct":
        return scipy.fft.dct(np.eye(size), norm="ortho", axis=0)
    fourier = np.fft.fft(np.eye(size), norm="ortho")
    if kind == "dht":
        return fourier.real - fourier.imag
    if not real:
        return fourier
    rows = np.where(2 * np.arange(size)[:, None] <= size, fourier.real, -fourier.imag)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def dense_step(
    delta: np.ndarray, theta: np.ndarray, x: np.ndarray, d: complex
) -> tuple[np.ndarray, np.ndarray]:
    """A general QR solve of equation (19)."""
    q, r = np.linalg.qr(np.vstack([np.diag(np.sqrt(delta)), x]))
    return np.abs(np.diag(r)) ** 2, np.linalg.solve(r, q.conj().T @ [*np.sqrt(delta) * theta, d])


def givens_step(
    delta: np.ndarray, theta: np.ndarray, x: np.ndarray, d: complex
) -> tuple[np.ndarray, np.ndarray]:
    """Equation (36), with its square roots."""
    roots = np.sqrt(delta)
    column, last, cosines = -roots * theta, -d, 1.0
    couplings = np.zeros_like(theta)
    for i, root in enumerate(roots.copy()):
        roots[i] = np.hypot(root, cosines * abs(x[i]))
        c, rho = root / roots[i], -cosines * x[i] / roots[i]
        couplings[i] = -np.conj(rho) * cosines
        column[i], last = c * column[i] - np.conj(rho) * last, rho * column[i] + c * last
        cosines *= c
    return roots**2, _back_solve(column / roots, couplings / roots, x)


def table_step(
    delta: np.ndarray, theta: np.ndarray, x: np.ndarray, d: complex
) -> tuple[np.ndarray, np.ndarray]:
    """Table I, with its three faults mended."""
    new, column, rho = delta.copy(), -theta, np.zeros_like(theta)
    last, alpha = -d, 1.0
    for i in range(len(x)):
        new[i] += alpha * abs(x[i]) ** 2
        sigma, rho[i] = delta[i] / new[i], alpha * np.conj(x[i]) / new[i]
        column[i], last = sigma * column[i] + rho[i] * last, last - column[i] * x[i]
        alpha *= sigma
    return new, _back_solve(column, rho, x)


def _back_solve(column: np.ndarray, rho: np.ndarray, x: np.ndarray) -> np.ndarray:
    theta, gamma = np.zeros_like(column), 0.0
    for i in reversed(range(len(x))):
        theta[i] = -column[i] - rho[i] * gamma
        gamma += x[i] * theta[i]
    return theta


def approximate_qrls(
    u: np.ndarray,
    d: np.ndarray,
    algorithm: str,
    weight: float,
    delta: float = 1.0,
    transform: np.ndarray | None = None,
    step: Step = table_step,
) -> Result:
    """``qrlms``, ``a``, ``ta`` or ``pta``. The last two take the DCT unless given a matrix."""
    size = u.shape[1]
    if algorithm in ("qrlms", "a"):
        transform = np.eye(size)
    elif transform is None:
        transform = unitary_matrix(size, "dct")
    theta = np.zeros(size, np.result_type(u, d, transform))
    diagonal = powers = np.full(size, float(delta))
    errors, history = [], []
    for k, (x, wanted) in enumerate(zip(u @ transform.T, d, strict=True)):
        if algorithm == "qrlms":
            diagonal[:] = delta
        if algorithm == "pta" and k < 8:
            diagonal = powers = weight**2 * powers + np.abs(x) ** 2  # (31)
        errors.append(wanted - x @ theta)
        diagonal, theta = step(weight**2 * diagonal, theta, x, wanted)
        history.append(theta @ transform)
    return np.array(errors), np.array(history)


def _gradient(u: np.ndarray, d: np.ndarray, gain: Callable[[np.ndarray], np.ndarray]) -> Result:
    theta = np.zeros(u.shape[1], np.result_type(u, d, float))
    errors, history = [], []
    for x, wanted in zip(u, d, strict=True):
        errors.append(wanted - x @ theta)
        theta = theta + gain(x) * errors[-1]
        history.append(theta)
    return np.array(errors), np.array(history)


def nlms(u: np.ndarray, d: np.ndarray, step: float = 1.0) -> Result:
    """Normalized LMS."""
    return _gradient(u, d, lambda x: step * x.conj() / (np.vdot(x, x).real + 1e-300))


def transform_lms(u: np.ndarray, d: np.ndarray, step: float, memory: float = 0.9) -> Result:
    """LMS on the DCT of the regressor, with each bin's step divided by its running power."""
    transform, powers = unitary_matrix(u.shape[1], "dct"), np.ones(u.shape[1])

    def gain(x: np.ndarray) -> np.ndarray:
        powers[:] = memory * powers + (1 - memory) * np.abs(x) ** 2
        return step * x.conj() / powers

    errors, history = _gradient(u @ transform.T, d, gain)
    return errors, history @ transform

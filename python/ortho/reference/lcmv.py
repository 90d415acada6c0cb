# SPDX-License-Identifier: GPL-3.0-or-later
"""Constrained adaptive filters, after de Campos, Werner and Apolinário (2002).

The paper is real-valued. Here ``y = w^H x`` and ``C^H w = f``, so the updates take ``conj(y)``.
Each filter takes x of shape (weights, n) and returns the a priori output and the last weights.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..beams import quiescent_weights

Result = tuple[np.ndarray, np.ndarray]
Gain = Callable[[np.ndarray], np.ndarray]


def snapshots(x: np.ndarray, taps: int) -> np.ndarray:
    """Row ``m * taps + k`` is sensor m delayed by k samples."""
    n = x.shape[1]
    return np.array([np.pad(sensor, (k, 0))[:n] for sensor in x for k in range(taps)])


def householder_matrix(constraints: np.ndarray) -> np.ndarray:
    """The unitary ``Q = Q_p ... Q_1`` that makes ``Q C`` upper triangular (Table III)."""
    q = np.eye(len(constraints), dtype=np.result_type(constraints, float))
    for i in range(constraints.shape[1]):
        v = q @ constraints[:, i]
        v[:i] = 0
        phase = v[i] / abs(v[i]) if v[i] != 0 else 1
        v[i] += phase * np.linalg.norm(v)
        v /= np.linalg.norm(v)
        q -= 2 * np.outer(v, v.conj() @ q)
    return q


def svd_blocking(constraints: np.ndarray) -> np.ndarray:
    """A dense B with orthonormal rows and ``B C = 0``."""
    return np.linalg.svd(constraints)[0][:, constraints.shape[1] :].conj().T


def griffiths_jim_blocking(constraints: np.ndarray) -> np.ndarray:
    """A sparse B with ``B C = 0``: for each constraint, one stage of differences of neighbours.

    It stands in for the paper's sparse blocking matrix, which the paper cites but does not give.
    """
    blocking = np.eye(len(constraints), dtype=np.result_type(constraints, float))
    for column in constraints.T:
        leak = blocking @ column
        leaking = np.flatnonzero(np.abs(leak) > 1e-9 * np.abs(leak).max())
        for this, following in pairwise(leaking):
            scale = max(abs(leak[this]), abs(leak[following]))
            blocking[this] = leak[following] * blocking[this] - leak[this] * blocking[following]
            blocking[this] /= scale
        blocking = np.delete(blocking, leaking[-1], axis=0)
    return blocking


def _lms_gain(step: float) -> Gain:
    return lambda blocked: step * blocked


def _nlms_gain(step: float) -> Gain:
    return lambda blocked: step * blocked / (np.vdot(blocked, blocked).real + 1e-300)


def _quasi_newton_gain(step: float, delta: float, size: int) -> Gain:
    """Table V, with its missing line ``t = R^-1 x``."""
    inverse = np.eye(size) / delta

    def gain(blocked: np.ndarray) -> np.ndarray:
        nonlocal inverse
        t = inverse @ blocked
        tau = np.vdot(blocked, t).real
        if tau == 0:
            return t
        inverse = inverse + (1 / (2 * tau) - 1) / tau * np.outer(t, t.conj())
        return step * t / tau

    return gain


def _sidelobe_canceller(
    x: np.ndarray, quiescent: np.ndarray, blocking: np.ndarray, gain: Gain
) -> Result:
    """``y = F^H x + w_L^H B x``, with ``w_L <- w_L - gain(B x) conj(y)``."""
    y = quiescent.conj() @ x
    free = np.zeros(len(blocking), y.dtype)
    for k, blocked in enumerate((blocking @ x).T.copy()):
        y[k] += np.vdot(free, blocked)
        free -= gain(blocked) * np.conj(y[k])
    return y, quiescent + blocking.conj().T @ free


def gsc_lms(
    x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float, blocking: np.ndarray
) -> Result:
    """The generalized sidelobe canceller with LMS."""
    quiescent = quiescent_weights(constraints, response)
    return _sidelobe_canceller(x, quiescent, blocking, _lms_gain(step))


def gsc_nlms(
    x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float, blocking: np.ndarray
) -> Result:
    """The generalized sidelobe canceller with normalized LMS."""
    quiescent = quiescent_weights(constraints, response)
    return _sidelobe_canceller(x, quiescent, blocking, _nlms_gain(step))


def gsc_qn(
    x: np.ndarray,
    constraints: np.ndarray,
    response: np.ndarray,
    step: float,
    blocking: np.ndarray,
    delta: float = 1.0,
) -> Result:
    """The generalized sidelobe canceller with the quasi-Newton update, from ``R = delta I``."""
    gain = _quasi_newton_gain(step, delta, len(blocking))
    return _sidelobe_canceller(x, quiescent_weights(constraints, response), blocking, gain)


def _lower_rows(constraints: np.ndarray) -> np.ndarray:
    return householder_matrix(constraints)[constraints.shape[1] :]


def hclms(x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float) -> Result:
    """HCLMS (Table I): a sidelobe canceller whose blocking matrix is the lower rows of Q."""
    return gsc_lms(x, constraints, response, step, _lower_rows(constraints))


def nhclms(x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float) -> Result:
    """HCLMS with the step divided by the power of the blocked snapshot."""
    return gsc_nlms(x, constraints, response, step, _lower_rows(constraints))


def hcqn(
    x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float, delta: float = 1.0
) -> Result:
    """HCQN (Table V), from ``R = delta I``."""
    return gsc_qn(x, constraints, response, step, _lower_rows(constraints), delta)


def _frost(
    x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float, normalized: bool
) -> Result:
    """``w <- P (w - step conj(y) x) + F``, where P projects away from the constraints."""
    quiescent = quiescent_weights(constraints, response)
    projection = np.eye(len(x)) - constraints @ np.linalg.pinv(constraints)
    w = quiescent
    y = np.zeros(x.shape[1], np.result_type(x, w))
    for k, snapshot in enumerate(x.T.copy()):
        y[k] = np.vdot(w, snapshot)
        power = np.linalg.norm(projection @ snapshot) ** 2 + 1e-300 if normalized else 1
        w = projection @ (w - step / power * np.conj(y[k]) * snapshot) + quiescent
    return y, w


def clms(x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float) -> Result:
    """Frost's constrained LMS."""
    return _frost(x, constraints, response, step, normalized=False)


def nclms(x: np.ndarray, constraints: np.ndarray, response: np.ndarray, step: float) -> Result:
    """Constrained LMS with the step divided by ``x^H P x`` (equation 11)."""
    return _frost(x, constraints, response, step, normalized=True)

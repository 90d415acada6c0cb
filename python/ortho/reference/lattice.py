# SPDX-License-Identifier: GPL-3.0-or-later
"""Multichannel least squares, after Gomes and Barroso (2008), and its baselines.

Each filter takes x of shape (channels, n), the desired signal and an order for each channel, and
returns the a priori error. All solve the same regularized problem, so they agree to rounding.
"""

from collections.abc import Sequence

import numpy as np


def regressors(x: np.ndarray, orders: Sequence[int]) -> np.ndarray:
    """Row n is each channel's last samples, newest first."""
    n = x.shape[1]
    lines = [np.pad(x[c], (lag, 0))[:n] for c, order in enumerate(orders) for lag in range(order)]
    return np.column_stack(lines)


def regularization(orders: Sequence[int], forgetting: float, delta: float) -> np.ndarray:
    """The diagonal that the lattice's exact start stands for."""
    return delta * forgetting ** (-2.0 - np.concatenate([np.arange(order) for order in orders]))


def dense_least_squares(
    x: np.ndarray, d: np.ndarray, orders: Sequence[int], forgetting: float, delta: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solves the normal equations anew at each sample. Also returns the last FIR taps."""
    covariance = np.diag(regularization(orders, forgetting, delta))
    taps = correlation = np.zeros(sum(orders))
    errors = []
    for u, wanted in zip(regressors(x, orders), d, strict=True):
        errors.append(wanted - u @ taps)
        covariance = forgetting * covariance + np.outer(u.conj(), u)
        correlation = forgetting * correlation + u.conj() * wanted
        taps = np.linalg.solve(covariance, correlation)
    return np.array(errors), taps


def rls(
    x: np.ndarray, d: np.ndarray, orders: Sequence[int], forgetting: float, delta: float
) -> np.ndarray:
    """Plain RLS, with its inverse covariance kept Hermitian."""
    inverse = np.diag(1 / regularization(orders, forgetting, delta))
    taps = np.zeros(sum(orders))
    errors = []
    for u, wanted in zip(regressors(x, orders), d, strict=True):
        errors.append(wanted - u @ taps)
        whitened = inverse @ u.conj()
        gain = whitened / (forgetting + (u @ whitened).real)
        taps = taps + gain * errors[-1]
        inverse = inverse - np.outer(gain, whitened.conj())
        inverse = (inverse + inverse.conj().T) / (2 * forgetting)
    return np.array(errors)


def qr_rls(
    x: np.ndarray, d: np.ndarray, orders: Sequence[int], forgetting: float, delta: float
) -> np.ndarray:
    """Givens rotations fold each new row into the triangular factor of the data."""
    size = sum(orders)
    factor = np.zeros((size, size + 1), np.result_type(x, d, float))
    factor[:, :size] = np.diag(np.sqrt(regularization(orders, forgetting, delta)))
    errors = []
    for row in np.column_stack([regressors(x, orders), d]):
        factor *= np.sqrt(forgetting)
        conversion_root = 1.0
        for i in range(size):
            root = np.hypot(factor[i, i].real, abs(row[i]))
            cosine, sine = factor[i, i].real / root, row[i] / root
            factor[i], row = cosine * factor[i] + sine.conj() * row, cosine * row - sine * factor[i]
            conversion_root *= cosine
        errors.append(row[size] / conversion_root)
    return np.array(errors)


class _Angle:
    """The first row of a prearray: an energy's root, and the rotation that last updated it."""

    def __init__(self, energy: float, forgetting: float) -> None:
        self.root, self.decay = np.sqrt(energy), np.sqrt(forgetting)
        self.cosine, self.sine = 1.0, 0j

    def absorb(self, error: complex) -> None:
        old = self.decay * self.root
        self.root = np.hypot(old, abs(error))
        self.cosine, self.sine = old / self.root, error / self.root

    def rotate(self, cross: complex, error: complex) -> tuple[complex, complex]:
        cross *= self.decay
        return (
            self.cosine * cross + self.sine.conjugate() * error,
            self.cosine * error - self.sine * cross,
        )


class _Stage:
    """Stage ``step`` (from 1) of a block whose chains already have the orders ``before``."""

    def __init__(
        self, step: int, before: list[int], ladders: int, forgetting: float, delta: float
    ) -> None:
        chains = len(before)
        self.forward = [_Angle(delta / forgetting**2, forgetting) for _ in before]
        self.backward = []
        for i in range(1, chains + 1):
            source = (i - 2) % chains + 1
            lag = before[(source - step) % chains] + (source - step < 0)  # (38), mended
            self.backward.append(_Angle(delta / forgetting ** (lag + 2), forgetting))
        self.forward_cross, self.backward_cross = [0j] * chains, [0j] * chains
        self.ladder_cross = [0j] * ladders
        self.delayed = 0j

    def run(self, f: list[complex], b: list[complex], ladders: list[complex]) -> float:
        """Updates the errors in place, and returns the conversion factor's share."""
        taken, self.delayed = [self.delayed, *b[:-1]], b[-1]
        for i, (forward, backward) in enumerate(zip(self.forward, self.backward, strict=True)):
            forward.absorb(f[i])
            self.backward_cross[i], b[i] = forward.rotate(self.backward_cross[i], taken[i])
            if i > 0:  # the first chain uses the last sample's rotation
                backward.absorb(taken[i])
            self.forward_cross[i], f[i] = backward.rotate(self.forward_cross[i], f[i])
        shared = self.backward[0]
        shared.absorb(self.delayed)
        for i, error in enumerate(ladders):
            self.ladder_cross[i], ladders[i] = shared.rotate(self.ladder_cross[i], error)
        return shared.cosine


def qr_lattice(
    x: np.ndarray, d: np.ndarray, orders: Sequence[int], forgetting: float, delta: float
) -> np.ndarray:
    """Table II."""
    longest_first = np.argsort([-order for order in orders], kind="stable")
    blocks = []
    for remaining in range(max(orders), 0, -1):
        before = [orders[c] - remaining for c in longest_first if orders[c] >= remaining]
        ladders = len(orders) + 1 - len(before)
        steps = range(1, len(before) + 1)
        blocks.append([_Stage(step, before, ladders, forgetting, delta) for step in steps])

    errors = []
    for samples in np.vstack([x[longest_first], d]).T.astype(complex).tolist():
        f: list[complex] = []
        b: list[complex] = []
        conversion_root = 1.0
        for block in blocks:
            while len(f) < len(block):
                f.append(samples.pop(0))
                b.append(f[-1])
            for stage in block:
                conversion_root *= stage.run(f, b, samples)
        errors.append(samples[0] / conversion_root)
    return np.array(errors) if np.iscomplexobj(x) or np.iscomplexobj(d) else np.real(errors)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The rule by which a preamble is found, in a stream or in a recording."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ._checks import require

SHORTEST = 16
LONGEST = 64  # a longer one would not bear a carrier offset


@dataclass(frozen=True)
class Match:
    """One way in which a preamble can arrive.

    Its share is the power out of ``filters``, which are orthonormal, over the power in ``window``.
    It scores ``weight * (share - limit)``, and a burst starts where the best score peaks above 0.
    """

    filters: np.ndarray
    window: np.ndarray
    weight: float


def known_start(training: ArrayLike) -> np.ndarray:
    known = np.nan_to_num(np.asarray(training, complex))
    return known[: min(LONGEST, int(np.argmin(np.append(known != 0, False))))]


class PreambleRule:
    """Matches a preamble as it was sent, off frequency, and over three paths a symbol apart."""

    def __init__(self, preamble: np.ndarray, points: ArrayLike, sps: int) -> None:
        n = self.length = len(preamble)
        require(n >= SHORTEST, "the preamble's length", n, f"at least {SHORTEST} known symbols")
        # Real data have half the freedom of complex data, so they mimic a real preamble more often.
        self._freedom = 1 / (1 + _realness(preamble) * _realness(np.asarray(points)))
        turn = np.exp(1.5j * np.pi * np.arange(n) / n)
        paths = [preamble[2:], preamble[1:-1], preamble[:-2]]
        # The weights let the match that tells the time best decide, wherever it passes.
        self.matches = [_match([preamble], n, sps, 1)]
        if n >= 24:  # data would pass the looser matches of a shorter one too often
            self.matches += [
                _match([preamble * turn, preamble / turn], n, sps, 1e-2),
                _match(paths, n, sps, 1e-4),
            ]

    def limits(self, threshold: float | None) -> list[float]:
        """For each match: ``threshold``, then shares that chance reaches far less often."""
        from scipy.special import betainc, betaincinv

        if threshold is None:
            threshold = 1 - (1 - min(0.6, 16 / self.length)) ** (1 / self._freedom)
        require(0 < threshold < 1, "threshold", threshold, "above 0 and below 1")
        # What a match leaves unexplained of random data has a beta distribution.
        used = np.array([len(match.filters) for match in self.matches])
        left = np.array([match.window.sum() for match in self.matches]) - used
        left, used = self._freedom * left, self._freedom * used
        chance = betainc(left[0], used[0], 1 - threshold)
        return [threshold, *(1 - betaincinv(left[1:], used[1:], chance / 30)).tolist()]


def _realness(symbols: np.ndarray) -> float:
    """1 if they lie on a line through 0, and 0 if they favour no direction."""
    return float(np.abs(np.sum(symbols**2)) / np.sum(np.abs(symbols) ** 2))


def _match(shapes: list[np.ndarray], length: int, sps: int, weight: float) -> Match:
    _, sizes, basis = np.linalg.svd(shapes, full_matrices=False)
    basis = basis[sizes > 1e-3 * sizes[0]]  # the echoes of a periodic preamble can be alike
    margin = (length - basis.shape[1]) // 2
    window = np.zeros((length - 1) * sps + 1)
    window[margin * sps : len(window) - margin * sps : sps] = 1
    filters = np.zeros((len(basis), len(window)), complex)
    filters[:, window != 0] = basis[:, ::-1].conj()
    return Match(filters, window, weight)

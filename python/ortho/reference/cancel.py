# SPDX-License-Identifier: GPL-3.0-or-later
"""What the interference canceller is held against: least squares on a whole record at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def least_squares(
    references: np.ndarray, received: np.ndarray, taps: int, span: slice = slice(None)
) -> np.ndarray:
    """What is left of ``received`` by the filters and the constant that fit ``span`` best."""
    lines = np.atleast_2d(references)
    windows = sliding_window_view(np.pad(lines, ((0, 0), (taps - 1, 0))), taps, axis=1)[..., ::-1]
    start, stop, _ = span.indices(len(received))
    gram = np.zeros((len(lines) * taps + 2,) * 2, np.result_type(lines, received, float))
    for first in range(start, stop, 4096):
        part = slice(first, min(first + 4096, stop))
        rows = np.column_stack([*windows[:, part], np.ones(part.stop - first), received[part]])
        gram += rows.conj().T @ rows
    fit = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-13)[0]
    filters = zip(lines, fit[:-1].reshape(-1, taps), strict=True)
    return received - fit[-1] - sum(np.convolve(x, h)[: len(received)] for x, h in filters)

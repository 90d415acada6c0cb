# SPDX-License-Identifier: GPL-3.0-or-later
"""The interference canceller, against the same least squares in blocks in NumPy."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy import fft, linalg

from .measure import kernel_row

SAMPLES = 1 << 20


def numpy_canceller(x: np.ndarray, d: np.ndarray, taps: int, block: int) -> np.ndarray:
    """Each block is filtered with the taps of those before it. The memory is endless.

    The normal equations are exact, as the kernel's are. BLAS forms them in single precision.
    """
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(x, (taps - 1, 0)), block)
    columns = np.ones((taps + 2, block), np.complex64)  # the lags, a constant, and d
    cleaned, gram = np.zeros_like(d), np.zeros((taps + 2, taps + 2), complex)
    w = np.zeros(taps + 1, np.complex64)
    for first in range(0, len(d) - block + 1, block):
        columns[:taps], columns[-1] = windows[first : first + taps], d[first : first + block]
        cleaned[first : first + block] = columns[-1] - w @ columns[:-1]
        gram += linalg.blas.cherk(1, columns.T, trans=2)
        w[:] = linalg.cho_solve(linalg.cho_factor(gram[:-1, :-1]), gram[:-1, -1])
    return cleaned


def numpy_toeplitz_canceller(x: np.ndarray, d: np.ndarray, taps: int, block: int) -> np.ndarray:
    """The same with the matrix taken for Toeplitz, which is the fastest form that we found.

    Overlap-save FFTs in single precision do the filtering and both correlations, for a whole block
    in each call, and Levinson's recursion solves.
    """
    hop, size = 3 * taps + taps * 4 * (taps <= 128), taps * (8 if taps <= 128 else 4)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(x, (taps, hop)), size)[::hop]
    count = block // hop
    cleaned, padded = np.zeros_like(d), np.zeros((2, count, size), np.complex64)
    w, column, offset = np.zeros(taps, complex), np.zeros(taps, complex), 0j
    for turn, first in enumerate(range(0, len(d) - count * hop + 1, count * hop)):
        part = slice(first, first + count * hop)
        spectra = fft.fft(frames[turn * count : (turn + 1) * count])
        estimate = fft.ifft(spectra * fft.fft(w.astype(np.complex64), size), overwrite_x=True)
        error = d[part].reshape(count, hop) - estimate[:, taps:] - np.complex64(offset)
        cleaned[part] = error.ravel()
        offset += error.mean() / (turn + 1)
        padded[0, :, taps:], padded[1, :, taps:] = x[part].reshape(count, hop), error
        own, gradient = fft.ifft((spectra.conj() * fft.fft(padded)).sum(axis=1))[:, :taps]
        column += own
        w += linalg.solve_toeplitz(column, gradient, check_finite=False)
    return cleaned


def _kernel(taps: int, size: int) -> Any:
    return ortho.kernel.interference_canceller_cc(taps * size)


def signals() -> tuple[np.ndarray, np.ndarray]:
    """Leakage 30 dB over a wanted signal. It wraps around, so that a repeat is no new path."""
    x, wanted = scenes.white_noise((2, SAMPLES))
    path = 30 * scenes.room_response(16, 4, 3, real=False)
    d = wanted + np.convolve(np.r_[x[1 - len(path) :], x], path, "valid") + 3
    return x.astype(np.complex64), d.astype(np.complex64)


def rows() -> Iterator[str]:
    x, d = signals()

    def feed(kernel: Any, n: int) -> None:
        for first in range(0, n, 1 << 15):
            part = slice(first, min(first + (1 << 15), n))
            kernel.process(x[part], d[part])

    for taps, block, peer, method, items in [
        (32, 8192, "NumPy, exact", numpy_canceller, SAMPLES // 4),
        (32, 8192, "NumPy, Toeplitz", numpy_toeplitz_canceller, SAMPLES),
        (400, 32768, "NumPy, Toeplitz", numpy_toeplitz_canceller, SAMPLES),
    ]:
        job = partial(method, x[:items], d[:items], taps, block)
        name = f"Interference canceller, {taps} taps"
        yield kernel_row(name, partial(_kernel, taps), feed, SAMPLES, (peer, job, items))

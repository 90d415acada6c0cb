# SPDX-License-Identifier: GPL-3.0-or-later
"""Convergence and speed against length, for the three kinds of general filter."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import fftconvolve

from .measure import best_times, one_core


def _samples_to_40_db(error: np.ndarray, taps: int) -> int:
    frames = np.mean(error.reshape(-1, taps // 4) ** 2, axis=1)
    return (np.flatnonzero(np.convolve(frames, np.ones(2) / 2, "valid") < 1e-4)[0] + 1) * taps // 4


def rows() -> Iterator[str]:
    yield "\n| Taps | Filter | Samples to −40 dB | M samples/s |\n|---|---|---|---|"
    for taps in (16, 128, 1024):
        x = scenes.autoregressive(100 * 1024, [-0.9]).astype(np.float32)
        d = fftconvolve(x, scenes.room_response(taps, taps / 4))[: len(x)]
        d = (d / np.std(d) + 1e-3 * scenes.white_noise(len(x), 1, real=True)).astype(np.float32)
        filters: dict[str, Any] = {
            "`lattice_filter`": ortho.kernel.lattice_filter_ff([taps], 1 - 0.1 / taps),
            "`qrls_filter`": ortho.kernel.qrls_filter_ff(taps),
            "`mdf_filter`": ortho.kernel.mdf_filter_ff(taps, max(16, taps // 4)),
        }
        for name, each in filters.items():
            needed = _samples_to_40_db(each.process(x, d)[0][taps // 4 * 4 :], taps) + taps
            with one_core():
                (seconds,) = best_times(partial(each.process, x[:20480], d[:20480]))
            yield f"| {taps} | {name} | {needed - each.latency()} | {20480 / seconds / 1e6:.3g} |"

# SPDX-License-Identifier: GPL-3.0-or-later
"""64 complex taps, against liquid-dsp's NLMS."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import lfilter

from . import peers
from .measure import kernel_row

SAMPLES = {"qrlms": 500000, "a": 500000, "ta": 500000, "pta": 500000, "exact": 5000}


def _kernel(algorithm: str, size: int) -> Any:
    return ortho.kernel.qrls_filter_cc(64 * size, algorithm)


def rows() -> Iterator[str]:
    x = scenes.autoregressive(500000, [-0.8], real=False)
    d = lfilter(scenes.room_response(64, 15, real=False), 1, x) + 0.01 * scenes.white_noise(
        len(x), 1
    )
    x, d = x.astype(np.complex64), d.astype(np.complex64)
    peer = ("liquid eqlms", partial(peers.liquid_lms, 64, x[:50000], d[:50000]), 50000)
    for algorithm, n in SAMPLES.items():
        make = partial(_kernel, algorithm)
        yield kernel_row(f"QR-LS {algorithm}", make, lambda k, n: k.process(x[:n], d[:n]), n, peer)

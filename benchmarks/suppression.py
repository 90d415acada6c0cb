# SPDX-License-Identifier: GPL-3.0-or-later
"""The echo canceller with suppression, in blocks of 128, against WebRTC's AEC3."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from pywebrtc_audio import EchoCanceller
from scipy.signal import fftconvolve

from .measure import kernel_row

RATE, SAMPLES = 16000, 160000


def _canceller(taps: int, size: int) -> Any:
    return ortho.kernel.echo_canceller_ff(taps * size, 128, RATE, suppress=True)


def rows() -> Iterator[str]:
    far = scenes.synthetic_speech(SAMPLES, seed=1) / 2
    near = scenes.synthetic_speech(SAMPLES, seed=2) / 4 * (np.arange(SAMPLES) // 40000 == 3)
    echo = fftconvolve(far, scenes.room_response(1500, 200, 400) / 2)[:SAMPLES]
    microphone = echo + near + 1e-4 * scenes.white_noise(SAMPLES, real=True)
    x, d = np.array([far, microphone], np.float32)
    peer = ("AEC3", partial(EchoCanceller(RATE).process, d, x), SAMPLES)
    for taps in [2048, 4096]:
        name, make = f"echo canceller, suppressing, {taps} taps", partial(_canceller, taps)
        yield kernel_row(name, make, lambda k, n: k.process(x[:n], d[:n]), SAMPLES, peer)

# SPDX-License-Identifier: GPL-3.0-or-later
"""2048 taps in blocks of 128, against speexdsp."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import fftconvolve

from . import peers
from .measure import kernel_row

RATE, SAMPLES = 16000, 320000


def _filter(structure: str, size: int) -> Any:
    return ortho.kernel.mdf_filter_ff(2048 * size, 128, structure)


def _canceller(delayless: bool, size: int) -> Any:
    return ortho.kernel.echo_canceller_ff(2048 * size, 128, RATE, delayless=delayless)


def _stereo(size: int) -> Any:
    return ortho.kernel.echo_canceller_ff(2048 * size, 128, RATE, num_references=2)


def _stereo_row(far: np.ndarray, microphone: np.ndarray) -> str:
    other = 2e4 * scenes.synthetic_speech(SAMPLES, seed=3)
    echo = fftconvolve(other, scenes.room_response(1500, 200, 430, 1) / 2)[:SAMPLES]
    played, heard = np.array([far, other], np.int16), (microphone + echo).astype(np.int16)
    x, d = played.astype(np.float32), heard.astype(np.float32)
    peer = ("speexdsp", partial(peers.speex, played.T.copy(), heard, 2048), SAMPLES)
    return kernel_row(
        "echo canceller, stereo", _stereo, lambda k, n: k.process(x[:, :n], d[:n]), SAMPLES, peer
    )


def rows() -> Iterator[str]:
    far = 2e4 * scenes.synthetic_speech(SAMPLES, seed=1)
    near = 1e4 * scenes.synthetic_speech(SAMPLES, seed=2) * (np.arange(SAMPLES) // 40000 % 4 == 3)
    echo = fftconvolve(far, scenes.room_response(1500, 200, 400) / 2)[:SAMPLES]
    microphone = echo + near + 5 * scenes.white_noise(SAMPLES, real=True)
    shorts = np.array([far, microphone]).astype(np.int16)
    x, d = shorts.astype(np.float32)
    peer = ("speexdsp", partial(peers.speex, shorts[0], shorts[1], 2048), SAMPLES)
    makers = {
        "echo canceller": partial(_canceller, False),
        "echo canceller, delayless": partial(_canceller, True),
    } | {
        f"MDF {name}": partial(_filter, name)
        for name in ["dft", "dft_ola", "dct", "dht", "subband"]
    }
    for name, make in makers.items():
        yield kernel_row(name, make, lambda k, n: k.process(x[:n], d[:n]), SAMPLES, peer)
    yield _stereo_row(far, microphone)

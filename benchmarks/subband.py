# SPDX-License-Identifier: GPL-3.0-or-later
"""A beam in each bin on 5 antennas and on 8 microphones, against per-bin SMI in NumPy."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import ortho
from gnuradio.ortho import scenes
from scipy.signal import istft, stft

from .measure import best_times, one_core, row

SAMPLES = 1 << 19
ANTENNAS, MICROPHONES = ortho.Array.circular(5, 0.1), ortho.Array.circular(8, 0.1, 343)


def numpy_smi(x: np.ndarray, size: int) -> np.ndarray:
    """One solution for the whole recording, with nothing that protects the wanted signal."""
    real = not np.iscomplexobj(x)
    spectra = stft(x, nperseg=size, return_onesided=real)[2].transpose(1, 0, 2).copy()
    w = np.linalg.inv(spectra @ spectra.conj().transpose(0, 2, 1)).sum(axis=2)
    w /= w.sum(axis=1, keepdims=True)
    return np.asarray(istft((w.conj()[:, None] @ spectra)[:, 0], input_onesided=real)[1])


def _row(name: str, beam: Any, x: np.ndarray) -> str:
    beam.process(x)
    with one_core():
        ours, theirs = best_times(partial(beam.process, x), partial(numpy_smi, x, beam.latency()))
    return row(name, SAMPLES / ours, "NumPy SMI in each bin", SAMPLES / theirs)


def _jammed(azimuth: float, n: int) -> np.ndarray:
    jammers = [scenes.Emitter(azimuth, 35), scenes.Emitter(200, 25)]
    return scenes.ArrayScene(ANTENNAS, 1e9, scenes.Emitter(0, 10), jammers).samples(n)


def rows() -> Iterator[str]:
    radio = partial(ortho.kernel.subband_beamformer_cc, ANTENNAS, 2.4e6, 0, frequency=1e9)
    yield _row("subband beam, 5 antennas", radio(), _jammed(90, SAMPLES))
    hops = [_jammed(azimuth, SAMPLES // 64) for azimuth in np.tile([50, 140, 280, 90], 16)]
    yield _row("subband beam, 5 antennas, hopping jammer", radio(), np.hstack(hops))
    beam = ortho.kernel.subband_beamformer_ff(MICROPHONES, 16000, 0)
    sound = scenes.white_noise((8, SAMPLES), real=True).astype(np.float32)
    yield _row("subband beam, 8 microphones", beam, sound)

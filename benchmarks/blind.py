# SPDX-License-Identifier: GPL-3.0-or-later
"""Five antennas, as a KrakenSDR has, against power inversion in blocks in NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from gnuradio import ortho
from gnuradio.ortho.scenes import white_noise

from .measure import best_times, one_core, row

ANTENNAS = 5
SAMPLES = 1 << 19
BLOCK = 256


def numpy_power_inversion(x: np.ndarray) -> np.ndarray:
    y = np.empty(x.shape[1], np.complex64)
    for start in range(0, len(y), BLOCK):
        block = x[:, start : start + BLOCK]
        w = np.linalg.solve(block @ block.conj().T, np.eye(len(x), dtype=x.dtype)[0])
        y[start : start + BLOCK] = (w / w[0]).conj() @ block
    return y


def rows() -> Iterator[str]:
    rng = np.random.default_rng(0)
    wanted, jammer = white_noise((2, ANTENNAS, 1), rng)
    clear = 3 * wanted * 1j ** rng.integers(0, 4, SAMPLES) + white_noise((ANTENNAS, SAMPLES), rng)
    jammed = (clear + 50 * jammer * white_noise(SAMPLES, rng)).astype(np.complex64)
    for method, taps, x in [
        ("power_inversion", 1, jammed),
        ("power_inversion", 5, jammed),
        ("max_ratio", 1, clear.astype(np.complex64)),
        ("constant_modulus", 1, jammed),
    ]:
        beam = ortho.kernel.blind_beamformer_cc(ANTENNAS, method, taps)
        with one_core():
            ours, theirs = best_times(partial(beam.process, x), partial(numpy_power_inversion, x))
        name = f"blind {method}" + f", {taps} taps" * (taps > 1)
        yield row(name, SAMPLES / ours, "NumPy power inversion, 1 tap", SAMPLES / theirs)

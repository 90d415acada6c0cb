# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp, speexdsp and a plain RLS, for comparisons only."""

import ctypes
import functools
import subprocess
import tempfile
from pathlib import Path

import numpy as np


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder, "peers.so"), Path(__file__).with_suffix(".cc")
        flags = [
            "-O2",
            "-march=native",
            "-DNDEBUG",
            "-fcx-limited-range",
            "-shared",
            "-fPIC",
            "-w",
            "-lliquid",
            "-lspeexdsp",
        ]
        subprocess.run(["c++", source, "-o", built, *flags], check=True)
        return ctypes.CDLL(str(built))


def _call(name: str, sizes: list[int], x: np.ndarray, d: np.ndarray, dtype: type) -> np.ndarray:
    arrays: list[np.ndarray] = [
        np.ascontiguousarray(x, dtype),
        np.ascontiguousarray(d, dtype),
        np.zeros(len(d), dtype),
    ]
    pointers = [ctypes.c_void_p(each.ctypes.data) for each in arrays]
    getattr(_library(), name)(*sizes, *pointers, ctypes.c_long(min(len(x), len(d))))
    return arrays[2]


def plain_rls(taps: int, x: np.ndarray, d: np.ndarray) -> np.ndarray:
    return _call("plain_rls", [taps], x, d, np.complex64)


def liquid_lms(taps: int, x: np.ndarray, d: np.ndarray) -> np.ndarray:
    return _call("liquid_lms", [taps], x, d, np.complex64)


def speex(
    reference: np.ndarray,
    microphone: np.ndarray,
    taps: int = 4096,
    frame: int = 128,
    rate: int = 16000,
) -> np.ndarray:
    """The linear canceller alone, on int16 samples. Several references are (n, channels)."""
    references = reference.shape[1] if reference.ndim > 1 else 1
    return _call("speex_cancel", [taps, frame, rate, references], reference, microphone, np.int16)

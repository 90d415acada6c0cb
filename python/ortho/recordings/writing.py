# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a recording whole or not at all."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import sigmf
import soundfile

from .._atomic import atomic_path
from .._checks import require
from .plain_files import RAW_SUFFIXES

Writer = Callable[[np.ndarray], object]

SIGMF_SUFFIXES = (".sigmf-meta", ".sigmf-data")


def files_of(path: Path) -> list[Path]:
    """The files that writing to ``path`` makes."""
    if path.suffix in SIGMF_SUFFIXES:
        return [path.with_suffix(suffix) for suffix in SIGMF_SUFFIXES]
    return [path]


@contextmanager
def create_recording(
    path: str | Path,
    *,
    is_complex: bool,
    channels: int = 1,
    sample_rate: float | None = None,
    frequency: float | None = None,
    retunes: Mapping[int, float] | None = None,
) -> Iterator[Writer]:
    """Yield a function that appends samples of shape (channels, n), as 32-bit floats.

    The suffix picks the format: ``.sigmf-meta`` or ``.sigmf-data``, ``.wav`` (with I and Q as
    channels, if complex), or raw ``.cf32`` or ``.f32``. SigMF keeps ``frequency``, and
    ``retunes``: later frequencies by their first sample.
    """
    path = Path(path)
    raw_format = "cf32" if is_complex else "f32"
    suffixes = [
        *SIGMF_SUFFIXES,
        ".wav",
        *(key for key, name in RAW_SUFFIXES.items() if name == raw_format),
    ]
    kind = "complex" if is_complex else "real"
    allowed = f"one of {', '.join(suffixes)} for {kind} samples"
    require(path.suffix in suffixes, f"the suffix of {path}", f"'{path.suffix}'", allowed)

    def frames(samples: np.ndarray) -> np.ndarray:
        rows = np.atleast_2d(samples)
        require(len(rows) == channels, "the shape of samples", rows.shape, f"({channels}, n)")
        return np.ascontiguousarray(rows.T, "<c8" if is_complex else "<f4").view("<f4")

    if path.suffix == ".wav":
        rate = round(sample_rate or 0)
        require(
            0 < rate < 2**31, "the sample rate", sample_rate, f"known and under 2 GHz for {path}"
        )
        with atomic_path(path) as temporary:
            width = channels * (2 if is_complex else 1)
            with soundfile.SoundFile(temporary, "w", rate, width, "FLOAT", format="WAV") as sound:
                yield lambda samples: _append_to_wav(sound, frames(samples), path)
    elif path.suffix in SIGMF_SUFFIXES:
        meta_path, data_path = files_of(path)
        with atomic_path(meta_path) as meta, atomic_path(data_path) as data:
            with data.open("wb") as file:
                yield lambda samples: file.write(frames(samples).tobytes())
            tuning = {0: frequency, **(retunes or {})}
            meta.write_text(_sigmf_metadata(is_complex, channels, sample_rate, tuning))
    else:
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            yield lambda samples: file.write(frames(samples).tobytes())


def _append_to_wav(sound: soundfile.SoundFile, frames: np.ndarray, path: Path) -> None:
    if (sound.frames + len(frames)) * sound.channels * 4 > 2**32 - 4096:
        raise ValueError(f"{path} would pass the 4 GB that WAV can hold; write SigMF instead")
    try:
        sound.write(frames)
    except (RuntimeError, AssertionError) as error:  # the second is how it reports a short write
        raise OSError(f"cannot write {path}: the disk may be full") from error


def _sigmf_metadata(
    is_complex: bool, channels: int, sample_rate: float | None, tuning: Mapping[int, float | None]
) -> str:
    fields = {
        "core:datatype": "cf32_le" if is_complex else "rf32_le",
        "core:num_channels": channels,
        "core:recorder": "gr-ortho",
    }
    file = sigmf.SigMFFile(
        global_info=fields | ({"core:sample_rate": sample_rate} if sample_rate else {})
    )
    for start, frequency in tuning.items():
        file.add_capture(start, {} if frequency is None else {"core:frequency": frequency})
    return file.dumps() + "\n"

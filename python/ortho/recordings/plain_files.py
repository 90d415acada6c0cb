# SPDX-License-Identifier: GPL-3.0-or-later
"""Sound files, ``.npy`` and raw samples."""

import re
import warnings
from pathlib import Path

import numpy as np
import soundfile

from .._checks import require, require_count
from .recording import Recording

RAW_FORMATS = {"cf32": "<f4", "cs16": "<i2", "cs8": "i1", "cu8": "u1", "f32": "<f4"}
RAW_SUFFIXES = {f".{name}": name for name in RAW_FORMATS} | {
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".sc16": "cs16",
    ".sc8": "cs8",
}


def open_sound(path: Path) -> Recording:
    try:
        file = soundfile.SoundFile(path)
    except RuntimeError as error:
        raise ValueError(
            f"{path} is not SigMF, .npy or a readable sound file; "
            f"if it holds raw samples, name their format ({', '.join(RAW_FORMATS)})"
        ) from error
    # libsndfile shortens the length to what is there, and says so only in its log.
    sizes = re.search(r"^ *(?:data|SSND) *: (\d+) \(should be (\d+)\)", file.extra_info, re.M)
    if sizes and int(sizes[1]) > int(sizes[2]) and file.frames:
        warnings.warn(
            f"{path} is truncated: using {file.frames} samples, fewer than its header declares",
            stacklevel=2,
        )

    def source(start: int, count: int) -> np.ndarray:
        try:
            file.seek(start)
            samples = file.read(count, dtype="float32", always_2d=True).T
        except RuntimeError as error:
            raise ValueError(f"{path} is damaged after sample {start}: {error}") from error
        if samples.shape[1] < count:
            raise ValueError(f"{path} is cut short at sample {start + samples.shape[1]}")
        return samples

    return Recording((path,), file.channels, file.frames, False, source, file.samplerate)


def open_raw(path: Path, raw_format: str, channels: int) -> Recording:
    require(
        raw_format in RAW_FORMATS, "the raw format", raw_format, f"one of {', '.join(RAW_FORMATS)}"
    )
    channels = require_count("the number of channels", channels, 1, 4096)
    part = np.dtype(RAW_FORMATS[raw_format])
    is_complex = raw_format.startswith("c")
    parts_in_frame = channels * (2 if is_complex else 1)
    length, spare = divmod(path.stat().st_size, parts_in_frame * part.itemsize)
    if spare and length:
        warnings.warn(f"{path} ends in a truncated sample, which is left out", stacklevel=2)
    centre = 127.5 if part.kind == "u" else 0  # as RTL-SDR receivers have it
    full_scale = 1 if part.kind == "f" else 2 ** (8 * part.itemsize - 1)

    def source(start: int, count: int) -> np.ndarray:
        offset = start * parts_in_frame * part.itemsize
        values = np.fromfile(path, part, count * parts_in_frame, offset=offset).astype(np.float32)
        values = (values - centre) / full_scale
        return (values.view(np.complex64) if is_complex else values).reshape(count, channels).T

    return Recording((path,), channels, length, is_complex, source)


def open_npy(path: Path) -> Recording:
    """The longer of its two axes is time. Values are not scaled."""

    def mapped() -> np.ndarray:
        values = np.atleast_2d(np.load(path, mmap_mode="r"))
        return values.T if values.shape[0] > values.shape[-1] else values

    try:
        values = mapped()
    except (ValueError, EOFError) as error:
        raise ValueError(f"{path} is not a whole .npy array of numbers") from error
    usable = values.ndim == 2 and values.dtype.kind in "iufc"
    require(
        usable, f"the array in {path}", f"{values.dtype} {values.shape}", "numbers on 1 or 2 axes"
    )

    def source(start: int, count: int) -> np.ndarray:
        return np.array(mapped()[:, start : start + count])  # a lasting map would fill memory

    return Recording((path,), len(values), values.shape[1], values.dtype.kind == "c", source)

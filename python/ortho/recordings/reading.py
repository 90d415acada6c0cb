# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens any supported file, or several as the channels of one recording."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._checks import require_positive
from .alignment import aligned
from .array_files import container_of, open_npy, open_variable
from .meta_sink_files import HEADER_BYTES, has_detached_header, is_header, open_meta_sink
from .packed import Blob
from .plain_files import RAW_FORMATS, format_by_name, open_raw
from .recording import Recording
from .sigmf_files import describing_metadata, is_sigmf, open_sigmf
from .sound_files import is_sound, open_sound


def open_recording(
    paths: str | Path | Sequence[str | Path],
    *,
    sample_rate: float | None = None,
    raw_format: str | None = None,
    channels: int | None = None,
    iq: bool | None = None,
    variable: str | None = None,
) -> Recording:
    """Open SigMF, sound, MATLAB, HDF5, NumPy, File Meta Sink or raw files, stacked as channels.

    ``sample_rate`` replaces the files' own. ``raw_format`` (cf32, cs16, cs8, cu8 or f32) is for raw
    files whose suffix does not tell. ``channels`` is how many each file interleaves. ``iq``
    pairs the channels of each real file as I and Q; left out, it does so for an SDR program's WAV
    only. ``variable`` names the array in files that hold several; a path such as
    ``capture.mat:rx`` does that for one file.
    """
    if sample_rate is not None:
        require_positive("sample_rate", sample_rate)
    parts = []
    for name in [paths] if isinstance(paths, str | Path) else paths:
        path, own_variable = _path_and_variable(name)
        found, holds_iq = _open(path, raw_format, channels, own_variable or variable)
        is_iq = holds_iq if iq is None else iq
        for part in found:
            if part.length == 0:
                raise ValueError(f"{part.name} holds no samples")
            if channels not in (None, part.channels):
                raise ValueError(f"{part.name} has {part.channels} channels, not {channels}")
            parts.append(_paired(part) if is_iq and not part.is_complex else part)
    recording = _stacked(parts)
    return recording if sample_rate is None else replace(recording, sample_rate=sample_rate)


def _path_and_variable(name: str | Path) -> tuple[Path, str | None]:
    file, _, variable = str(name).rpartition(":")
    if not Path(name).exists() and Path(file).is_file() and container_of(Path(file), b""):
        return Path(file), variable
    return Path(name), None


def _open(
    path: Path, raw_format: str | None, channels: int | None, variable: str | None
) -> tuple[list[Recording], bool]:
    """The file's recordings, and whether it says that its real channels are I and Q.

    A header is believed before a name, and a file that has neither is refused.
    """
    if is_sigmf(path):
        return open_sigmf(path), False
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    head, suffix = Blob.of(path).read(0, HEADER_BYTES), path.suffix.lower()
    if not head:
        raise ValueError(f"{path} holds no samples")
    if is_sound(path, head):
        sound = open_sound(path)
        return [sound], sound.frequency is not None and sound.channels % 2 == 0
    if is_header(head) or has_detached_header(path):
        return [open_meta_sink(path)], False
    if head.startswith(b"\x93NUMPY") or suffix == ".npy":
        return [open_npy(path)], False
    if container := container_of(path, head):
        return [open_variable(path, container, variable)], False
    if not raw_format and (meta := describing_metadata(path)):
        return open_sigmf(meta), False
    if suffix in (".wav", ".flac"):
        raise ValueError(f"{path} has no sound file's header; if it holds raw samples, rename it")
    if datatype := raw_format or format_by_name(path):
        return [open_raw(path, datatype, 1 if channels is None else channels)], False
    raise ValueError(
        f"{path} is not SigMF, sound, MATLAB, HDF5, NumPy or a File Meta Sink's; "
        f"if it holds raw samples, name their format ({', '.join(RAW_FORMATS)})"
    )


def _paired(real: Recording) -> Recording:
    if real.channels % 2:
        raise ValueError(
            f"{real.name} has an odd number of channels, {real.channels}, "
            "so they cannot be paired as I and Q"
        )

    def source(start: int, count: int) -> np.ndarray:
        return np.ascontiguousarray(real.source(start, count).T, np.float32).view(np.complex64).T

    return replace(
        real,
        channels=real.channels // 2,
        is_complex=True,
        positions=real.positions[::2],
        source=source,
    )


def _stacked(parts: list[Recording]) -> Recording:
    if not parts:
        raise ValueError("there is no file to read")
    if len(parts) == 1:
        return parts[0]
    for part in parts:
        if part.is_complex != parts[0].is_complex:
            raise ValueError(
                f"one of {parts[0].name} and {part.name} is real and the other complex"
            )
    rated = [part for part in parts if part.sample_rate] or parts
    for part in rated:
        if part.sample_rate != rated[0].sample_rate:
            raise ValueError(
                f"the sample rates differ: {rated[0].name} has {rated[0].sample_rate:g} Hz "
                f"and {part.name} {part.sample_rate:g} Hz"
            )
    parts = aligned(parts, rated[0].sample_rate)
    shortest = min(parts, key=lambda part: part.length)
    if any(part.length != shortest.length for part in parts):
        warnings.warn(
            f"the lengths differ: using {shortest.length} samples, as {shortest.name} has",
            stacklevel=3,
        )
    _warn_of_other_tunings(parts)
    return replace(
        parts[0],
        paths=tuple(path for part in parts for path in part.paths),
        channels=sum(part.channels for part in parts),
        length=shortest.length,
        positions=sum((part.positions for part in parts), ())
        if all(part.positions for part in parts)
        else (),
        sample_rate=rated[0].sample_rate,
        format="; ".join(dict.fromkeys(part.format for part in parts)),
        source=lambda start, n: np.concatenate([part.source(start, n) for part in parts]),
    )


def _warn_of_other_tunings(parts: list[Recording]) -> None:
    tunings = [
        (part.name, {0: part.frequency} | part.retunes)
        for part in parts
        if part.frequency is not None
    ]
    for (name, tuning), (other_name, other) in pairwise(tunings):
        if tuning != other:
            sample = min(start for start, _ in tuning.items() ^ other.items())
            warnings.warn(
                f"the centre frequencies of {name} and {other_name} differ from sample {sample}",
                stacklevel=4,
            )
            return

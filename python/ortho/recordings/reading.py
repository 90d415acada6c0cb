# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens any supported file, or several as the channels of one recording."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from .._checks import require_positive
from .plain_files import RAW_SUFFIXES, open_npy, open_raw, open_sound
from .recording import Recording
from .sigmf_files import is_sigmf, open_sigmf


def open_recording(
    paths: str | Path | Sequence[str | Path],
    *,
    sample_rate: float | None = None,
    raw_format: str | None = None,
    channels: int | None = None,
    iq: bool = False,
) -> Recording:
    """Open SigMF, a sound file, ``.npy`` or raw samples. Several files are stacked as channels.

    ``sample_rate`` replaces the files' own. ``raw_format`` (cf32, cs16, cs8, cu8 or f32) is for raw
    files whose suffix does not tell. ``channels`` is how many each file interleaves. ``iq``
    pairs the channels of each real file as I and Q.
    """
    names = [paths] if isinstance(paths, str | Path) else paths
    parts = [part for name in names for part in _open(Path(name), raw_format, channels)]
    recording = _stacked([_paired(part) if iq and not part.is_complex else part for part in parts])
    if sample_rate is not None:
        require_positive("sample_rate", sample_rate)
        recording = replace(recording, sample_rate=sample_rate)
    return recording


def _open(path: Path, raw_format: str | None, channels: int | None) -> list[Recording]:
    if is_sigmf(path):
        parts = open_sigmf(path)
    elif not path.is_file():
        raise FileNotFoundError(f"{path}: no such file")
    elif path.suffix.lower() == ".npy":
        parts = [open_npy(path)]
    elif path.suffix.lower() in RAW_SUFFIXES or (
        raw_format and path.suffix.lower() not in {".wav", ".flac"}
    ):
        datatype = raw_format or RAW_SUFFIXES[path.suffix.lower()]
        parts = [open_raw(path, datatype, 1 if channels is None else channels)]
    else:
        parts = [open_sound(path)]
    for part in parts:
        if part.length == 0:
            raise ValueError(f"{part.name} holds no samples")
        if channels not in (None, part.channels):
            raise ValueError(f"{part.name} has {part.channels} channels, not {channels}")
    return parts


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
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        if part.is_complex != first.is_complex:
            raise ValueError(f"one of {first.name} and {part.name} is real and the other complex")
    rated = [part for part in parts if part.sample_rate] or [first]
    for part in rated:
        if part.sample_rate != rated[0].sample_rate:
            raise ValueError(
                f"the sample rates differ: {rated[0].name} has {rated[0].sample_rate:g} Hz "
                f"and {part.name} {part.sample_rate:g} Hz"
            )
    shortest = min(parts, key=lambda part: part.length)
    if any(part.length != shortest.length for part in parts):
        warnings.warn(
            f"the lengths differ: using {shortest.length} samples, as {shortest.name} has",
            stacklevel=3,
        )
    _warn_of_other_tunings(parts)
    _warn_of_other_starts(parts, rated[0].sample_rate)
    return replace(
        first,
        paths=tuple(path for part in parts for path in part.paths),
        channels=sum(part.channels for part in parts),
        length=shortest.length,
        positions=sum((part.positions for part in parts), ())
        if all(part.positions for part in parts)
        else (),
        sample_rate=rated[0].sample_rate,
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


def _warn_of_other_starts(parts: list[Recording], rate: float | None) -> None:
    starts = sorted(
        (time, part.name) for part in parts if part.captures and (time := part.captures[0].time)
    )
    if not starts:
        return
    (early, first), (late, last) = starts[0], starts[-1]
    gap = (late[0] - early[0]) + (late[1] - early[1])
    if gap > (0.5 / rate if rate else 0):
        warnings.warn(
            f"the start times differ: {last} begins {gap:g} s after {first}, "
            "and they are not realigned",
            stacklevel=4,
        )

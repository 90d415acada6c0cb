# SPDX-License-Identifier: GPL-3.0-or-later
"""Interleaved samples that lie in runs within a file, with anything else between the runs."""

import warnings
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from .recording import Recording


@dataclass(frozen=True)
class Blob:
    """A file's bytes, on disk or within an archive."""

    path: Path
    size: int
    offset: int = 0
    loaded: bytes | None = None

    @classmethod
    def of(cls, path: Path) -> "Blob":
        return cls(path, path.stat().st_size)

    def read(self, start: int, count: int) -> bytes:
        """Fewer bytes at the end."""
        count = max(0, min(count, self.size - start))
        if self.loaded is not None or not count:
            return (self.loaded or b"")[start : start + count]
        with self.path.open("rb") as file:
            file.seek(self.offset + start)
            data = file.read(count)
        if len(data) < count:
            raise ValueError(f"{self.path} is cut short at byte {self.offset + start + len(data)}")
        return data


@dataclass(frozen=True)
class Encoding:
    part: np.dtype
    """Of a real sample, or of I or Q."""
    is_complex: bool
    channels: int
    centre: float = 0
    """The value that stands for zero."""

    @property
    def frame_bytes(self) -> int:
        return self.part.itemsize * self.channels * (2 if self.is_complex else 1)

    def decode(self, data: bytes) -> np.ndarray:
        """Of shape (channels, n), with integers scaled to a full scale of 1."""
        values = np.frombuffer(data, self.part).astype(np.float32)
        if self.part.kind != "f":
            values = (values - np.float32(self.centre)) / np.float32(256.0**self.part.itemsize / 2)
        samples = values.view(np.complex64) if self.is_complex else values
        return samples.reshape(-1, self.channels).T


def open_packed(blob: Blob, encoding: Encoding, runs: Sequence[range]) -> Recording:
    """The samples in these ranges of bytes, end to end. Only the last may end within a sample."""
    frame = encoding.frame_bytes
    starts = [0, *accumulate(len(run) // frame for run in runs)]
    if starts[-1] and len(runs[-1]) % frame:
        warnings.warn(f"{blob.path} ends in a truncated sample, which is left out", stacklevel=2)

    def read_run(run: int, start: int, count: int) -> np.ndarray:
        return encoding.decode(blob.read(runs[run].start + start * frame, count * frame))

    source = end_to_end(starts, read_run)
    return Recording((blob.path,), encoding.channels, starts[-1], encoding.is_complex, source)


def end_to_end(
    starts: Sequence[int], read: Callable[[int, int, int], np.ndarray]
) -> Callable[[int, int], np.ndarray]:
    """A source whose piece k spans starts[k] to starts[k + 1], and is read(k, start, count)."""

    def source(start: int, count: int) -> np.ndarray:
        pieces, stop = [], start + count
        while start < stop:
            piece = bisect_right(starts, start) - 1
            taken = min(stop, starts[piece + 1]) - start
            pieces.append(read(piece, start - starts[piece], taken))
            start += taken
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)

    return source

# SPDX-License-Identifier: GPL-3.0-or-later
"""What every format is read into."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from .._checks import require

BLOCK_VALUES = 1 << 19
MAX_CHANNELS = 4096
MAX_HERTZ = 1e15


def seconds_between(early: tuple[int, float], late: tuple[int, float]) -> float:
    return (late[0] - early[0]) + (late[1] - early[1])


@dataclass(frozen=True)
class Capture:
    """A stretch that was recorded in one go."""

    start: int
    frequency: float | None
    time: tuple[int, float] | None
    """Whole seconds since 1970, and a fraction."""
    index: int | None = None
    """Of its first sample in the receiver's stream. A format whose times are exact to the sample
    gives it at least for the first capture."""


@dataclass(frozen=True)
class Recording:
    """Channels of equal length, with integer samples scaled to a full scale of 1."""

    paths: tuple[Path, ...]
    """Every file that it is read from."""
    channels: int
    length: int
    is_complex: bool
    source: Callable[[int, int], np.ndarray] = field(repr=False)
    """Gives (channels, count) samples for a start and a count that lie within the length."""
    sample_rate: float | None = None
    frequency: float | None = None
    spans: dict[str, list[range]] = field(default_factory=dict)
    """The annotated samples, by label."""
    captures: tuple[Capture, ...] = ()
    positions: tuple[tuple[float, ...], ...] = ()
    """Of each channel's sensor in metres, if the recording tells."""
    format: str = ""
    """What the file was taken for, in words."""

    @property
    def name(self) -> str:
        return str(self.paths[0])

    @property
    def dtype(self) -> type:
        return np.complex64 if self.is_complex else np.float32

    @property
    def retunes(self) -> dict[int, float]:
        """Each new centre frequency after the first, by the sample at which it starts."""
        changes, present = {}, self.frequency
        for capture in sorted(self.captures, key=lambda each: each.start):
            if capture.frequency is None or capture.start >= self.length:
                continue
            if capture.frequency != present:
                changes[capture.start] = present = capture.frequency
        return changes

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Samples start to stop, of shape (channels, n). Outside the recording they are zero."""
        stop = self.length if stop is None else stop
        samples: np.ndarray = np.zeros((self.channels, stop - start), self.dtype)
        first, last = max(start, 0), min(stop, self.length)
        if first < last:
            samples[:, first - start : last - start] = self.source(first, last - first)
        return samples

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
        """The same as read(), in pieces of a few megabytes."""
        stop = self.length if stop is None else stop
        size = max(1, BLOCK_VALUES // self.channels)
        for first in range(start, stop, size):
            yield self.read(first, min(first + size, stop))

    def select(self, channels: Sequence[int]) -> "Recording":
        """These channels, in this order."""
        chosen = list(channels)
        valid = all(0 <= each < self.channels for each in chosen) and len(set(chosen)) == len(
            chosen
        )
        allowed = f"different numbers from 0 to {self.channels - 1}, as {self.name} has"
        require(valid, "the list of channels", chosen, allowed)
        return replace(
            self,
            channels=len(chosen),
            positions=self.positions and tuple(self.positions[each] for each in chosen),
            source=lambda start, n: self.source(start, n)[chosen],
        )

    def find_spans(self, name: str) -> list[range]:
        """The spans with this label, or the one written START:STOP in samples."""
        start, colon, stop = name.partition(":")
        if name in self.spans:
            spans = self.spans[name]
        elif colon and (start or "0").isdecimal() and (stop or "0").isdecimal():
            spans = [range(int(start or 0), int(stop or self.length))]
        else:
            labels = f" or one of the labels {', '.join(self.spans)}" if self.spans else ""
            raise ValueError(f"span '{name}' is unknown; it must be START:STOP in samples{labels}")
        inside = all(span and span.stop <= self.length for span in spans)
        require(inside, "span", f"'{name}'", f"within the {self.length} samples, and not empty")
        return spans

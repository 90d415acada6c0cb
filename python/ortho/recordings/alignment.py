# SPDX-License-Identifier: GPL-3.0-or-later
"""Brings recordings into step, by the sample counts and times that their files state."""

import warnings
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .packed import end_to_end
from .recording import Capture, Recording, seconds_between


class Run(NamedTuple):
    """Samples with none lost between them."""

    start: int
    """In the file."""
    at: int
    """On the time axis that the recordings share."""
    length: int


def aligned(parts: list[Recording], rate: float | None) -> list[Recording]:
    """They begin with the last to begin. What only some have lost is zero in those."""
    own = [_runs(part, rate) for part in parts]
    delays = _delays(parts, [runs[-1].at + runs[-1].length for runs in own], rate)
    shared = [
        [run._replace(at=run.at + delay) for run in runs]
        for runs, delay in zip(own, delays, strict=True)
    ]
    if len({tuple((run.start, run.at) for run in runs) for runs in shared}) == 1:
        return parts
    for part, runs in zip(parts, shared, strict=True):
        if any(late.at < early.at + early.length for early, late in pairwise(runs)):
            raise ValueError(
                f"core:global_index runs backward in {part.name}, so it cannot be aligned"
            )
    kept = _covered(shared, max(delays))
    return [_moved(part, runs, kept, rate) for part, runs in zip(parts, shared, strict=True)]


def lost_samples(recording: Recording) -> dict[int, int]:
    """How many its file says were lost, by the sample that follows them."""
    runs = _runs(recording, recording.sample_rate)
    return {late.start: late.at - early.at - early.length for early, late in pairwise(runs)}


def _runs(part: Recording, rate: float | None) -> list[Run]:
    """With the first sample at 0."""
    lost = {0: 0}  # so far, by the start of each run
    for capture in part.captures[1:]:
        first, so_far = part.captures[0], next(reversed(lost.values()))
        if first.index is None or capture.start >= part.length:
            break
        recorded, total = capture.start - first.start, so_far
        if capture.index is not None:
            total = capture.index - first.index - recorded
        elif capture.time and first.time and rate:
            # A time that is cut to whole seconds may seem early, but cannot unmake a loss.
            total = max(so_far, round(seconds_between(first.time, capture.time) * rate) - recorded)
        if total != so_far:
            lost[capture.start] = total
    return [
        Run(start, start + lost[start], stop - start)
        for start, stop in pairwise([*lost, part.length])
    ]


def _delays(parts: list[Recording], durations: list[int], rate: float | None) -> list[int]:
    """When each begins, in samples. A counter is exact, so it is believed before a clock."""
    firsts = [part.captures[0] if part.captures else Capture(0, None, None) for part in parts]
    counts = [each.index - each.start for each in firsts if each.index is not None]
    is_exact = len(counts) == len(parts)

    def overlap(delays: list[int]) -> bool:
        return max(delays) < min(map(sum, zip(delays, durations, strict=True)))

    if is_exact and any(counts):  # counters that all begin at 0 tell nothing
        if not overlap(counts):
            raise ValueError(
                f"{parts[counts.index(max(counts))].name} begins after another recording ends, by "
                "their core:offset or core:global_index; they cannot be channels of one recording"
            )
        return counts
    times = [(each.time, part.name) for each, part in zip(firsts, parts, strict=True) if each.time]
    if not times:
        return [0] * len(parts)
    (early, first), (late, last) = min(times), max(times)
    if is_exact and rate and len(times) == len(parts):
        delays = [
            round(seconds_between(early, time) * rate) - each.start
            for (time, _), each in zip(times, firsts, strict=True)
        ]
        if overlap(delays):
            return delays
    if (gap := seconds_between(early, late)) > (0.5 / rate if rate else 0):
        warnings.warn(
            f"the start times differ: {last} begins {gap:g} s after {first}, "
            "and they are not realigned",
            stacklevel=5,
        )
    return [0] * len(parts)


def _covered(shared: list[list[Run]], begin: int) -> list[range]:
    """The stretches of the shared axis, from ``begin`` on, that any recording has."""
    kept: list[range] = []
    for start, stop in sorted((run.at, run.at + run.length) for runs in shared for run in runs):
        if kept and start <= kept[-1].stop:
            kept[-1] = range(kept[-1].start, max(stop, kept[-1].stop))
        elif stop > begin:
            kept.append(range(max(start, begin), stop))
    return kept


def _moved(part: Recording, runs: list[Run], kept: list[range], rate: float | None) -> Recording:
    before = [0, *accumulate(len(each) for each in kept)]

    def place(sample: int) -> int:
        """Where a sample of the file goes; below 0 if it comes before the common start."""
        run = runs[bisect_right(runs, sample, key=lambda each: each.start) - 1]
        at = run.at + sample - run.start
        stretch = max(0, bisect_right(kept, at, key=lambda each: each.start) - 1)
        return before[stretch] + at - kept[stretch].start

    edges = [0]
    origins: list[int | None] = []  # of each piece in the file, or None for zeros
    for run in runs:
        stop = place(run.start + run.length - 1) + 1
        if stop > 0:
            start = max(0, stop - run.length)
            edges += [start, stop]
            origins += [None, run.start + run.length - (stop - start)]

    def read(piece: int, start: int, count: int) -> np.ndarray:
        if (origin := origins[piece]) is None:
            return np.zeros((part.channels, count), part.dtype)
        return part.source(origin + start, count)

    skipped, filled = origins[1] or 0, sum(edges[1::2]) - sum(edges[:-1:2])
    changes = [f"its first {skipped} samples are left out"] if skipped else []
    changes += [f"zeros stand for {filled} samples that it lost"] if filled else []
    if changes:
        warnings.warn(f"{part.name} is realigned: {', and '.join(changes)}", stacklevel=5)

    captures = [replace(each, start=place(each.start), index=None) for each in part.captures]
    if begun := [each for each in captures if each.start <= 0]:
        captures[: len(begun)] = [_from_zero(begun[-1], rate)]
    spans = {
        label: [
            range(max(0, place(each.start)), stop)
            for each in found
            if each and (stop := place(each.stop - 1) + 1) > 0
        ]
        for label, found in part.spans.items()
    }
    return replace(
        part,
        length=edges[-1],
        source=end_to_end(edges, read),
        frequency=captures[0].frequency if captures else part.frequency,
        captures=tuple(captures),
        spans={label: found for label, found in spans.items() if found},
    )


def _from_zero(capture: Capture, rate: float | None) -> Capture:
    """What remains of a capture that began before sample 0."""
    if not (capture.time and rate):
        return Capture(0, capture.frequency, None)
    whole, fraction = divmod(capture.time[1] - capture.start / rate, 1)
    return Capture(0, capture.frequency, (capture.time[0] + int(whole), fraction))

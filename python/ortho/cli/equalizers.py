# SPDX-License-Identifier: GPL-3.0-or-later
"""The two ways in which ``gr-ortho equalize`` gets symbols from a recording."""

import argparse
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernel
from .._ortho import bursts
from ..recordings import Recording
from . import files, symbols

DECIDING = 2
"""An equalizer's state on a symbol that it was not told."""

Piece = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Soft symbols, errors and states."""


@dataclass(frozen=True)
class Signal:
    recording: Recording
    sps: float
    carrier: float
    """In cycles a sample."""
    points: np.ndarray
    training: np.ndarray

    def baseband(self, padding: int = 0) -> Iterator[np.ndarray]:
        """Mixed down. The image of a real signal stays, for the equalizer's filters to reject."""
        total, done = self.recording.length + padding, 0
        for block in files.with_progress(self.recording.blocks(0, total), total):
            yield self._mixed(block, done) if self.carrier else block
            done += block.shape[1]

    def in_pieces(self, padding: int = 0) -> Iterator[np.ndarray]:
        """Some 4000 of them, so that the caller can see how the lock comes and goes."""
        step = max(round(8 * self.sps), self.recording.length // 4000)
        for block in self.baseband(padding):
            yield from np.split(block, range(step, block.shape[1], step), axis=1)

    def _mixed(self, block: np.ndarray, first: int) -> np.ndarray:
        cycles = self.carrier * (first + np.arange(block.shape[1]))
        with np.errstate(invalid="ignore"):  # the kernel counts bad samples
            return block * np.exp(-2j * np.pi * cycles).astype(np.complex64)


def flags_given(options: argparse.Namespace, names: Iterable[str]) -> list[str]:
    return [f"--{name.replace('_', '-')}" for name in names if getattr(options, name) is not None]


def _without_none(**settings: Any) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


class TrackedClock:
    """``receiver_cc``."""

    OWN = ("modulation", "rolloff")
    ADVICE = (
        "gaps between bursts count too; if there are none, check the symbol rate, --carrier, "
        "--constellation, --modulation and --training"
    )

    def __init__(self, signal: Signal, options: argparse.Namespace) -> None:
        self.signal = signal
        half_symbols = options.forward and math.ceil(2 * options.forward / signal.sps)
        self.kernel = kernel.receiver_cc(
            signal.points,
            signal.sps,
            signal.recording.channels,
            signal.training,
            **_without_none(
                modulation=options.modulation,
                rolloff=options.rolloff,
                num_taps_forward=half_symbols,
                num_taps_feedback=options.feedback,
                lookahead=FixedClock.lookahead_of(options)
                if options.forward
                else options.lookahead,
                forgetting=options.forgetting,
                frame_length=options.frame_length,
            ),
        )
        self.clock_offset = 0.0

    def pieces(self) -> Iterator[Piece]:
        for x in self.signal.in_pieces():
            yield self._piece(self.kernel.process(x, full=True))
        yield self._piece(self.kernel.flush(full=True))

    def _piece(self, outputs: Any) -> Piece:
        soft, decisions = outputs[:2]
        if self.kernel.locked():
            self.clock_offset = self.kernel.clock_offset()
        return soft, decisions - soft, np.full(len(soft), DECIDING)

    def summary(self) -> str:
        return f"clock offset: {self.clock_offset:.0f} ppm"


class FixedClock:
    """``lattice_dfe_cc``, behind the burst detector if there are training symbols to find."""

    OWN = (
        "start",
        "threshold",
        "burst_length",
        "payload",
        "header_length",
        "carrier_bandwidth",
        "widely_linear",
    )
    ADVICE = (
        "check --sps, --carrier, --constellation and --training; "
        "give --burst-length for bursts, or --clock tracked for clocks that differ"
    )

    def __init__(self, signal: Signal, options: argparse.Namespace) -> None:
        self.signal, self.sps = signal, int(signal.sps)
        self.sizes = {
            "num_inputs": signal.recording.channels,
            "sps": self.sps,
            "num_taps_forward": 5 * self.sps if options.forward is None else options.forward,
            "lookahead": self.lookahead_of(options),
        }
        payload = options.payload and symbols.payload(options.payload, signal.points)
        self.kernel = kernel.lattice_dfe_cc(
            signal.points,
            training_sequence=signal.training,
            **_without_none(
                **self.sizes,
                num_taps_feedback=options.feedback,
                forgetting=options.forgetting,
                widely_linear=options.widely_linear,
                frame_length=options.frame_length,
                burst_length=options.burst_length,
                carrier_bandwidth=options.carrier_bandwidth,
                payload_constellation=payload,
                header_length=options.header_length,
            ),
        )
        self.starts, self.offsets = self._starts(options)

    @staticmethod
    def lookahead_of(options: argparse.Namespace) -> int:
        return 3 if options.lookahead is None else options.lookahead

    def _starts(self, options: argparse.Namespace) -> tuple[np.ndarray, np.ndarray]:
        """Their samples, and their carrier offsets, which are NaN if not known."""
        has_training, length = len(self.signal.training) > 0, self.signal.recording.length
        if options.threshold is not None and (options.start or not has_training):
            raise ValueError(
                "--threshold is for finding the training: give --training, and no --start"
            )
        if options.start and not has_training:
            raise ValueError("--start needs --training")
        for start in options.start or []:
            if not 0 <= start < length:
                raise ValueError(f"--start {start} lies outside the {length} samples")
        if has_training and not options.start:
            return self._search(options.threshold)
        starts = np.array(options.start or [], int)
        return starts, np.full(len(starts), np.nan)

    def _search(self, threshold: float | None) -> tuple[np.ndarray, np.ndarray]:
        signal = self.signal
        if not bursts.can_find(signal.points, signal.training):
            raise ValueError("finding the training takes 16 known symbols in a row; give --start")
        detector = bursts.detector(
            signal.points, signal.training, threshold=threshold, **self.sizes
        )
        found = [
            (max(start, 0), offset)
            for x in signal.baseband(detector.max_delay())
            for start, offset, _ in detector.process(x)
            if start > -2 * self.sps  # or the recording began inside the burst
        ]
        if not found:
            raise ValueError(
                f"the training symbols are not in {signal.recording.name}; check --sps and "
                f"--carrier, lower --threshold from {detector.threshold():.2g}, or give --start"
            )
        starts, offsets = zip(*found, strict=True)
        return np.array(starts), np.array(offsets)

    def pieces(self) -> Iterator[Piece]:
        """With the latency taken out."""
        early, done = self.kernel.latency(), 0
        for x in self.signal.in_pieces(early * self.sps):
            here = (self.starts >= done) & (self.starts < done + x.shape[1])
            soft, _, error, state = self.kernel.process(
                x, self.starts[here] - done, carrier_offsets=self.offsets[here], full=True
            )
            yield soft[early:], error[early:], state[early:]
            early, done = max(0, early - len(soft)), done + x.shape[1]

    def summary(self) -> str:
        return f"training starts: {len(self.starts)}"

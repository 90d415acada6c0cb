# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalize a recording of one or more antennas, and write the soft symbols.

The input is complex baseband at a whole number of samples a symbol. Output symbol k belongs to
input sample k x sps.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernel
from .._preamble import SHORTEST, PreambleRule, known_start
from ..recordings import Recording, create_recording
from ..recordings.tables import read_symbols
from . import files, symbols

DECIDING = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="one file, or one for each antenna")
    add("-o", "--output", required=True, type=Path, help=".sigmf-meta, .wav or .cf32")
    add("--plot", type=Path, metavar="PICTURE", help="draw the constellation and the MSE")
    files.add_input_options(parser)
    add = parser.add_argument_group("signal").add_argument
    names = ", ".join(symbols.CONSTELLATIONS)
    add("--constellation", required=True, help=f"{names}, or a text file of points")
    add("--sps", type=int, default=2, help="samples a symbol (default 2)")
    add("--training", type=Path, metavar="FILE", help="a row for each symbol; 0 if it is unknown")
    add(
        "--start",
        type=int,
        action="append",
        metavar="SAMPLE",
        help="where the training begins; repeatable (default: wherever it is found)",
    )
    add(
        "--threshold",
        type=float,
        metavar="SHARE",
        help="of the power that the training must explain to be found (default: to suit it)",
    )
    add("--frame-length", type=int, default=0, metavar="SYMBOLS", help="if the training recurs")
    add("--burst-length", type=int, default=0, metavar="SYMBOLS")
    add = parser.add_argument_group("equalizer").add_argument
    add("--forward", type=int, metavar="SAMPLES", help="taps for each antenna (default 5 x sps)")
    add("--feedback", type=int, default=10, metavar="SYMBOLS")
    add("--lookahead", type=int, default=3, metavar="SYMBOLS")
    add("--forgetting", type=float, default=0.99)
    add("--carrier-bandwidth", type=float, default=0.01, metavar="RAD", help="0 turns it off")
    add("--widely-linear", action="store_true", help="against I/Q imbalance")


def run(options: argparse.Namespace) -> None:
    recording = files.open_input(options.inputs, options)
    sources = [*recording.paths, options.training, Path(options.constellation)]
    files.refuse_overwriting(sources, [options.output, options.plot])
    if not recording.is_complex:
        raise ValueError(f"{recording.name} is real; give --iq if it holds I and Q, or mix it down")
    training = read_symbols(options.training) if options.training else np.zeros(0)
    points = symbols.constellation(options.constellation, training)
    dfe = kernel.lattice_dfe_cc(
        points,
        recording.channels,
        options.sps,
        5 * options.sps if options.forward is None else options.forward,
        options.feedback,
        options.lookahead,
        training,
        forgetting=options.forgetting,
        widely_linear=options.widely_linear,
        frame_length=options.frame_length,
        burst_length=options.burst_length,
        carrier_bandwidth=options.carrier_bandwidth,
    )
    starts = _starts(options, recording, training, points)
    meter = _Meter(recording.length // options.sps, np.mean(np.abs(points) ** 2))
    rate = recording.sample_rate and recording.sample_rate / options.sps
    with ExitStack() as outputs:
        figure = outputs.enter_context(files.picture(options.plot)) if options.plot else None
        write = outputs.enter_context(
            create_recording(options.output, is_complex=True, sample_rate=rate)
        )
        for soft, error, state in _equalized(dfe, recording, options.sps, starts):
            write(soft)
            meter.add(soft, error, state, dfe.locked())
        if figure:
            meter.draw(figure, points)

    print(f"{options.output}: {meter.count} symbols; training starts: {len(starts)}")
    print(f"MSE on decisions: {meter.mse()}")
    meter.report_lock()
    print(f"carrier offset: {dfe.carrier_offset():.4f} rad a symbol")
    files.report_bad_samples(dfe)


def _starts(
    options: argparse.Namespace, recording: Recording, training: np.ndarray, points: np.ndarray
) -> np.ndarray:
    if options.threshold is not None and (options.start or not len(training)):
        raise ValueError("--threshold is for finding the training: give --training, and no --start")
    if options.start and not len(training):
        raise ValueError("--start needs --training")
    for start in options.start or []:
        if not 0 <= start < recording.length:
            raise ValueError(f"--start {start} lies outside the {recording.length} samples")
    if options.start or not len(training):
        return np.array(options.start or [], int)
    preamble = known_start(training)
    if len(preamble) < SHORTEST:
        raise ValueError(
            f"finding the training takes {SHORTEST} known symbols at its start; give --start"
        )
    rule = PreambleRule(preamble, points, options.sps)
    limits = rule.limits(options.threshold)
    starts = _find_preambles(recording, rule, limits)
    if not starts:
        raise ValueError(
            f"the training symbols are not in {recording.name}; check --sps, "
            f"lower --threshold from {limits[0]:.2g}, or give --start"
        )
    return np.array(starts)


def _find_preambles(recording: Recording, rule: PreambleRule, limits: list[float]) -> list[int]:
    """Where the known symbols explain more of the power than chance would."""
    from scipy.signal import find_peaks, oaconvolve

    reach, size = len(rule.matches[0].window), 1 << 17
    starts: list[int] = []
    for first in range(0, recording.length, size):
        x = np.nan_to_num(
            recording.read(first - reach, first + size + 2 * reach), posinf=0, neginf=0
        )
        x = x.astype(complex)
        power = np.sum(np.abs(x) ** 2, axis=0)
        scores = []
        for match, limit in zip(rule.matches, limits, strict=True):
            outputs = np.vstack([oaconvolve(x, [taps], "valid", axes=1) for taps in match.filters])
            energy = oaconvolve(power, match.window, "valid")
            share = np.sum(np.abs(outputs) ** 2, axis=0) / (energy + 1e-12 * energy.max() + 1e-300)
            scores.append(match.weight * (share - limit))
        peaks = find_peaks(np.max(scores, axis=0), 0, distance=reach)[0] - reach
        starts += [first + peak for peak in peaks if 0 <= peak < size]
    return starts


def _equalized(
    dfe: Any, recording: Recording, sps: int, starts: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    """Soft symbols, errors and states, with the latency taken out.

    They come in some 4000 pieces, so that the caller can see how the lock comes and goes.
    """
    total = (recording.length // sps + dfe.latency()) * sps
    early, done = dfe.latency(), 0
    step = max(8 * sps, total // 4000)
    for block in files.with_progress(recording.blocks(0, total), total):
        for x in np.split(block, range(step, block.shape[1], step), axis=1):
            here = starts[(starts >= done) & (starts < done + x.shape[1])] - done
            soft, _, error, state = dfe.process(x, here, full=True)
            yield soft[early:], error[early:], state[early:]
            early, done = max(0, early - len(soft)), done + x.shape[1]


class _Meter:
    """The MSE in at most 500 spans and the last decided symbols, so that memory stays flat."""

    def __init__(self, length: int, power: float) -> None:
        self.span, self.power = max(20, -(-length // 500)), power
        self.sums = np.zeros((2, 501))
        self.decided = np.zeros(2)
        self.last = np.zeros(0, complex)
        self.count = 0
        self.locks = np.zeros(2)

    def add(self, soft: np.ndarray, error: np.ndarray, state: np.ndarray, locked: bool) -> None:
        misses = np.abs(error.astype(complex)) ** 2 / self.power
        spans = (self.count + np.flatnonzero(state)) // self.span
        self.sums += [np.bincount(spans, each, 501) for each in (misses[state != 0], None)]
        self.decided += [misses[state == DECIDING].sum(), np.sum(state == DECIDING)]
        self.last = np.append(self.last, soft[state == DECIDING])[-4000:]
        self.count += len(soft)
        if len(state) and state[-1] == DECIDING:
            self.locks += [locked * len(state), len(state)]

    def mse(self) -> str:
        return files.decibels(self.decided[0] / self.decided[1]) if self.decided[1] else "none made"

    def report_lock(self) -> None:
        if not self.locks[1]:
            return
        share = self.locks[0] / self.locks[1]
        print(f"locked: {share:.0%} of the time spent deciding")
        if share < 0.5:
            warnings.warn(
                "the equalizer was mostly not locked, and its MSE can look good even on noise; "
                "check --sps, --constellation and --training, and give --burst-length for bursts",
                stacklevel=1,
            )

    def draw(self, figure: Any, points: np.ndarray) -> None:
        from .. import plots

        cloud, learning = figure.subplots(1, 2, width_ratios=[2, 3])
        plots.plot_constellation(self.last, points, cloud)
        used = np.flatnonzero(self.sums[1])
        mse = 10 * np.log10(self.sums[0, used] / self.sums[1, used] + 1e-12)
        plots.plot_learning_curves({"lattice": (used * self.span, mse)}, "MSE (dB)", axes=learning)
        learning.set_xlabel("symbols")

# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalize a recording of one or more antennas, and write the soft symbols.

The input is complex baseband, or real audio with --carrier, at any symbol rate. With a tracked
clock there is one output symbol for each one sent. With a fixed clock, output symbol k belongs to
input sample k x sps. The clock is fixed for --training at a whole --sps up to 8, and for the
options that need it; --clock overrides that.
"""

import argparse
import math
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from ..recordings import Recording, create_recording
from ..recordings.tables import read_symbols
from . import files, symbols
from .equalizers import DECIDING, FixedClock, Signal, TrackedClock, flags_given


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="one file, or one for each antenna")
    add("-o", "--output", required=True, type=Path, help=".sigmf-meta, .wav or .cf32")
    add("--plot", type=Path, metavar="PICTURE", help="draw the constellation and the MSE")
    files.add_input_options(parser)

    add = parser.add_argument_group("signal").add_argument
    names = ", ".join(symbols.CONSTELLATIONS)
    add("--constellation", required=True, help=f"{names}, or a text file of points")
    add("--sps", type=float, help="samples a symbol, whole or not (default 2)")
    add("--symbol-rate", type=float, metavar="BAUD", help="in place of --sps")
    add("--carrier", type=float, metavar="HZ", help="the signal's frequency within the recording")
    add("--training", type=Path, metavar="FILE", help="a row for each symbol; 0 if it is unknown")
    add("--frame-length", type=int, default=0, metavar="SYMBOLS", help="if the training recurs")

    add = parser.add_argument_group("equalizer").add_argument
    add("--clock", choices=["tracked", "fixed"], help="use receiver_cc, or lattice_dfe_cc")
    add("--forward", type=int, metavar="SAMPLES", help="taps for each antenna")
    add("--feedback", type=int, metavar="SYMBOLS")
    add("--lookahead", type=int, metavar="SYMBOLS")
    add("--forgetting", type=float, help="default: to suit the channel")

    add = parser.add_argument_group("with a tracked clock").add_argument
    add("--modulation", choices=["plain", "offset", "pi/4"], help="for OQPSK and pi/4-DQPSK")
    add("--rolloff", type=float, help="of the matched filter")

    add = parser.add_argument_group("with a fixed clock").add_argument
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
    add("--burst-length", type=int, metavar="SYMBOLS")
    add("--payload", metavar="CONSTELLATION", help="if it differs from the header's")
    add("--header-length", type=int, metavar="SYMBOLS", help="from the training to the payload")
    add("--carrier-bandwidth", type=float, metavar="RAD", help="default 0.01; 0 turns it off")
    add("--widely-linear", action="store_true", default=None, help="against I/Q imbalance")


def run(options: argparse.Namespace) -> None:
    recording = files.open_input(options.inputs, options)
    tables = [Path(name) for name in (options.constellation, options.payload) if name]
    files.refuse_overwriting(
        [*recording.paths, options.training, *tables], [options.output, options.plot]
    )
    training = read_symbols(options.training) if options.training else np.zeros(0)
    points = symbols.constellation(options.constellation, training)
    sps = _sps(options, recording)
    signal = Signal(recording, sps, _carrier(options, recording), points, training)
    equalizer = _equalizer_for(options, signal)(signal, options)
    meter = _Meter(int(recording.length / sps), np.mean(np.abs(points) ** 2))
    rate = recording.sample_rate and recording.sample_rate / sps
    offset = None  # at the end of the last lock, since a recording may end in noise
    with ExitStack() as outputs:
        figure = outputs.enter_context(files.picture(options.plot)) if options.plot else None
        write = outputs.enter_context(
            create_recording(options.output, is_complex=True, sample_rate=rate)
        )
        for soft, error, state in equalizer.pieces():
            write(soft)
            meter.add(soft, error, state, equalizer.kernel.locked())
            if equalizer.kernel.locked():
                offset = equalizer.kernel.carrier_offset()
        if figure:
            meter.draw(figure, points)

    print(f"{options.output}: {meter.count} symbols; {equalizer.summary()}")
    print(f"MSE on decisions: {meter.mse()}")
    meter.report_lock(equalizer.ADVICE)
    if offset is None:
        offset = equalizer.kernel.carrier_offset()
    in_hertz = f" ({offset * rate / math.tau:.1f} Hz)" if rate else ""
    print(f"carrier offset: {offset:.4f} rad a symbol{in_hertz}")
    files.report_bad_samples(equalizer.kernel)


def _sample_rate(recording: Recording, needed_by: str) -> float:
    if not recording.sample_rate:
        raise ValueError(f"{needed_by} needs --sample-rate, since {recording.name} states none")
    return recording.sample_rate


def _sps(options: argparse.Namespace, recording: Recording) -> float:
    if options.symbol_rate is None:
        if options.sps is not None and not 1 <= options.sps < math.inf:
            raise ValueError(f"--sps is {options.sps:g}; it must be 1 or more")
        return options.sps or 2
    if options.sps is not None:
        raise ValueError("give --sps or --symbol-rate, and not both")
    rate = _sample_rate(recording, "--symbol-rate")
    if not 0 < options.symbol_rate <= rate:
        raise ValueError(
            f"--symbol-rate is {options.symbol_rate:g}; "
            f"it must be above 0 and at most the sample rate, {rate:g}"
        )
    return rate / options.symbol_rate


def _carrier(options: argparse.Namespace, recording: Recording) -> float:
    """In cycles a sample."""
    if not options.carrier:
        if not recording.is_complex:
            raise ValueError(
                f"{recording.name} is real; give its --carrier, or --iq if it holds I and Q"
            )
        return 0
    rate = _sample_rate(recording, "--carrier")
    if not abs(options.carrier) < rate / 2:
        raise ValueError(
            f"--carrier is {options.carrier:g}; it is the signal's offset within the recording, "
            f"and must be less than {rate / 2:g} Hz either way"
        )
    return options.carrier / rate


def _equalizer_for(options: argparse.Namespace, signal: Signal) -> type[FixedClock | TrackedClock]:
    can_be_fixed, can_be_tracked = signal.sps in range(1, 9), signal.sps >= 2
    if not (can_be_fixed or can_be_tracked):
        raise ValueError(f"there are {signal.sps:g} samples a symbol; it takes 1, or 2 and more")
    fixed, tracked = (flags_given(options, each.OWN) for each in (FixedClock, TrackedClock))
    if options.clock:
        (fixed if options.clock == "fixed" else tracked).append(f"--clock {options.clock}")
    if not (can_be_fixed and can_be_tracked):
        (fixed if can_be_fixed else tracked).append(f"a rate of {signal.sps:g} samples a symbol")
    if fixed and tracked:
        raise ValueError(f"{fixed[0]} takes a fixed clock, but {tracked[0]} takes a tracked one")
    has_training_at_sps = len(signal.training) > 0 and options.symbol_rate is None
    return FixedClock if fixed or (has_training_at_sps and not tracked) else TrackedClock


class _Meter:
    """The MSE in at most 500 spans and the last decided symbols, so that memory stays flat."""

    def __init__(self, length: int, power: float) -> None:
        self.span, self.power = max(20, -(-length // 500)), power
        self.sums = np.zeros((2, 501))
        self.decided = np.zeros(2)
        self.last = np.zeros(0, complex)
        self.count = 0
        self.locks = np.zeros(2)
        self.while_locked = np.zeros(2)

    def add(self, soft: np.ndarray, error: np.ndarray, state: np.ndarray, locked: bool) -> None:
        misses = np.abs(error.astype(complex)) ** 2 / self.power
        spans = np.minimum((self.count + np.flatnonzero(state)) // self.span, 500)
        self.sums += [np.bincount(spans, each, 501) for each in (misses[state != 0], None)]
        decided = np.array([misses[state == DECIDING].sum(), np.sum(state == DECIDING)])
        self.decided += decided
        self.while_locked += locked * decided
        self.last = np.append(self.last, soft[state == DECIDING])[-4000:]
        self.count += len(soft)
        if len(state) and state[-1] == DECIDING:
            self.locks += [locked * len(state), len(state)]

    def mse(self) -> str:
        return files.decibels(self.decided[0] / self.decided[1]) if self.decided[1] else "none made"

    def report_lock(self, advice: str) -> None:
        if not self.locks[1]:
            return
        share = self.locks[0] / self.locks[1]
        error, count = self.while_locked
        quality = f", with an MSE of {files.decibels(error / count)}" if count else ""
        print(f"locked: {share:.0%} of the time spent deciding{quality}")
        if share < 0.5:
            warnings.warn(
                "the equalizer was mostly not locked, and its MSE can look good even on noise; "
                + advice,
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

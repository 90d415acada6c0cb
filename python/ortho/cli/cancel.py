# SPDX-License-Identifier: GPL-3.0-or-later
"""Take out of a recording the interference that a reference explains.

It suits a wanted signal that never pauses: full duplex, passive radar, hum and noise. The output
has the received signal's length, rate, channels and alignment.
"""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernel
from .._checks import require
from ..recordings import Recording, create_recording
from . import files

MUTING = 32  # so many zeros tell the canceller that the receiver is muted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", type=Path, help="the interference at its source; a channel for each reference")
    add(
        "received",
        type=Path,
        nargs="?",
        help="each channel is cleaned on its own (default: the first file's other channels)",
    )
    add("-o", "--output", required=True, type=Path, help=".wav, .sigmf-meta, .f32 or .cf32")
    add("--taps", type=int, default=32, help="the path's length after its delay (default: 32)")
    add("--nonlinear-order", type=int, default=1, metavar="N", help="3, 5 or 7 for an amplifier")
    add("--memory", type=float, metavar="SAMPLES", help="default: it follows the path")
    add("--delay", type=int, metavar="SAMPLES", help="of the first tap (default: it is found)")
    add("--max-delay", type=int, default=4096, metavar="SAMPLES", help="default: 4096")
    add(
        "--received-delay",
        type=int,
        default=0,
        metavar="SAMPLES",
        help="if the interference comes before its reference",
    )
    add(
        "--learn-first",
        type=int,
        default=0,
        metavar="SAMPLES",
        help="learn from the start before cleaning it, so that the output has no settling",
    )
    add(
        "--reference-channels",
        type=files.integers,
        metavar="N,N",
        help="of the first file (default: all, or 0 if it is the only file)",
    )
    files.add_input_options(parser)


def run(options: argparse.Namespace) -> None:
    reference, received = _open(options)
    files.refuse_overwriting([*reference.paths, *received.paths], [options.output])
    ahead = options.received_delay
    require(0 <= ahead <= received.length, "--received-delay", ahead, f"0 to {received.length}")
    if (delay := options.delay) is not None:
        require(
            delay >= -ahead, "--delay", delay, f"at least {-ahead}; --received-delay allows less"
        )
    cancellers = [_canceller(options, reference) for _ in range(received.channels)]
    first = options.learn_first
    require(first >= 0, "--learn-first", first, "0 or more")
    if first:
        _learn_first(cancellers, reference, received, options)
    counted = [each.bad_samples() for each in cancellers]
    heard, left, sums = np.zeros((3, received.channels), complex)
    with create_recording(
        options.output,
        is_complex=received.is_complex,
        channels=received.channels,
        sample_rate=received.sample_rate or reference.sample_rate,
        frequency=received.frequency,
        retunes=received.retunes,
    ) as write:
        for block, cleaned in _cleaned(cancellers, reference, received, ahead, received.length):
            write(cleaned)
            sums += np.sum(block, axis=1, dtype=complex, where=np.isfinite(block))
            heard += [files.energy(row) for row in block]
            left += [files.energy(row) for row in cleaned]

    print(f"{options.output}: {received.length} samples")
    heard -= np.abs(sums) ** 2 / max(received.length, 1)
    for channel, canceller in enumerate(cancellers):
        label = f"channel {channel}: " if received.channels > 1 else ""
        over_all = files.decibels(abs(heard[channel] / left[channel]) if left[channel] else 1)
        print(f"{label}cancellation at the end: {canceller.cancellation():.1f} dB")
        print(f"{label}cancellation over all: {over_all}, the learning included")
        print(f"{label}delay of the first tap: {canceller.delay() - ahead} samples")
        print(f"{label}memory in use: {canceller.memory_in_use():.0f} samples")
        files.report_bad_samples(canceller, label, -counted[channel])


def _cleaned(
    cancellers: list[Any], reference: Recording, received: Recording, ahead: int, length: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks before and after. Reading the reference ahead keeps the output aligned."""
    done = ahead
    for block in files.with_progress(received.blocks(0, length), length):
        sent = reference.read(done, done + block.shape[1])
        done += block.shape[1]
        pairs = zip(cancellers, block, strict=True)
        yield block, np.array([each.process(sent, row)[0] for each, row in pairs])


def _learn_first(
    cancellers: list[Any], reference: Recording, received: Recording, options: argparse.Namespace
) -> None:
    length = min(options.learn_first, received.length)
    for _ in _cleaned(cancellers, reference, received, options.received_delay, length):
        pass
    for each in cancellers:  # silence empties the delay lines, and changes nothing learned
        silence = np.zeros((reference.channels, each.delay() + options.taps + MUTING), np.float32)
        each.process(silence, silence[0])


def _open(options: argparse.Namespace) -> tuple[Recording, Recording]:
    first = files.open_input([options.reference], options)
    if options.received is None:
        chosen = options.reference_channels or [0]
        reference = first.select(chosen)
        others = [each for each in range(first.channels) if each not in chosen]
        if not others:
            raise ValueError(f"{first.name} has no channel left to clean; give a second file")
        return reference, first.select(others)
    reference = first.select(options.reference_channels or range(first.channels))
    received = files.open_input([options.received], options)
    if reference.is_complex != received.is_complex:
        raise ValueError(f"one of {reference.name} and {received.name} is real, the other complex")
    if len({reference.sample_rate, received.sample_rate} - {None}) > 1:
        raise ValueError(
            f"the sample rates differ: {reference.name} has {reference.sample_rate:g} Hz "
            f"and {received.name} {received.sample_rate:g} Hz"
        )
    if reference.length < received.length:
        short = received.length - reference.length
        warnings.warn(
            f"{reference.name} ends early: {short} samples stay uncancelled", stacklevel=1
        )
    return reference, received


def _canceller(options: argparse.Namespace, reference: Recording) -> Any:
    complex_, real = kernel.interference_canceller_cc, kernel.interference_canceller_ff
    return (complex_ if reference.is_complex else real)(
        options.taps,
        reference.channels,
        nonlinear_order=options.nonlinear_order,
        memory=options.memory,
        delay=None if options.delay is None else options.delay + options.received_delay,
        max_delay=options.max_delay,
    )

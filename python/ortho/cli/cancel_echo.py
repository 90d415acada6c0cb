# SPDX-License-Identifier: GPL-3.0-or-later
"""Take the echo of a reference out of a microphone recording.

The output has the microphone's length, rate, channels and alignment.
"""

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernel
from ..recordings import Recording, create_recording
from . import files

MOST_REFERENCES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference", type=Path, help="what was sent, with a channel for each loudspeaker")
    add("microphone", type=Path, help="what was received; each channel is cleaned on its own")
    add("-o", "--output", required=True, type=Path, help=".wav, .sigmf-meta, .f32 or .cf32")
    add("--taps", type=int, help="the echo's length after its delay (default: 0.256 s of audio)")
    add("--block-size", type=int, help="default: about 8 ms of audio")
    add("--max-delay", type=int, metavar="SAMPLES", help="default: 2 s of audio")
    add("--microphone-delay", type=int, default=0, metavar="SAMPLES", help="if the echo is early")
    add("--suppress", action="store_true", help="also turn down the residual echo; not linear")
    files.add_input_options(parser)


def run(options: argparse.Namespace) -> None:
    reference = files.open_input([options.reference], options)
    microphone = files.open_input([options.microphone], options)
    files.refuse_overwriting([*reference.paths, *microphone.paths], [options.output])
    rate = _common_rate(reference, microphone)
    cancellers = [
        _canceller(options, reference.channels, microphone, rate)
        for _ in range(microphone.channels)
    ]
    early = cancellers[0].latency()
    total = microphone.length + early
    heard, left = np.zeros((2, microphone.channels))
    with create_recording(
        options.output,
        is_complex=microphone.is_complex,
        channels=microphone.channels,
        sample_rate=rate,
        frequency=microphone.frequency,
        retunes=microphone.retunes,
    ) as write:
        done = 0
        for block in files.with_progress(microphone.blocks(0, total), total):
            sent = reference.read(done, done + block.shape[1])
            done += block.shape[1]
            pairs = zip(cancellers, block, strict=True)
            cleaned = np.array([each.process(sent, row)[0][early:] for each, row in pairs])
            early = max(0, early - block.shape[1])
            write(cleaned)
            heard += [files.energy(row) for row in block]
            left += [files.energy(row) for row in cleaned]

    print(f"{options.output}: {microphone.length} samples at {rate:g} Hz")
    for channel, canceller in enumerate(cancellers):
        label = f"channel {channel}: " if microphone.channels > 1 else ""
        _report(canceller, heard[channel] / left[channel] if left[channel] else 1, rate, label)
    if all(each.delay() is None for each in cancellers):
        loudest = microphone.select([int(heard.argmax())])
        if _is_swapped(options, reference, loudest, rate):
            warnings.warn("the inputs look swapped: give the reference first", stacklevel=1)


def _report(canceller: Any, erle: float, rate: float, label: str) -> None:
    print(f"{label}ERLE: {files.decibels(erle)} over all, near end included")
    delay = canceller.delay()
    if delay is None:
        print(f"{label}delay: no echo was found")
    else:
        print(f"{label}delay: {delay:.0f} samples ({1000 * delay / rate:.1f} ms)")
        print(f"{label}clock drift: {canceller.drift():.0f} ppm")
    files.report_bad_samples(canceller, label)


def _common_rate(reference: Recording, microphone: Recording) -> float:
    if reference.channels > MOST_REFERENCES:
        raise ValueError(
            f"{reference.name} has {reference.channels} channels; "
            f"a reference has at most {MOST_REFERENCES}"
        )
    if reference.is_complex != microphone.is_complex:
        raise ValueError(
            f"one of {reference.name} and {microphone.name} is real, the other complex"
        )
    rate = microphone.sample_rate or reference.sample_rate
    if rate is None:
        raise ValueError(f"{microphone.name} has no sample rate; give --sample-rate")
    if reference.sample_rate not in (None, rate):
        raise ValueError(
            f"the sample rates differ: {reference.name} has {reference.sample_rate:g} Hz "
            f"and {microphone.name} {rate:g} Hz"
        )
    return rate


def _canceller(
    options: argparse.Namespace, references: int, microphone: Recording, rate: float
) -> Any:
    is_audio = not microphone.is_complex and rate <= 192000
    taps = round(0.256 * rate) if is_audio else 256
    block_size = max(8, 2 ** int(np.log2(0.008 * rate) + 0.25)) if is_audio else 128
    make = kernel.echo_canceller_cc if microphone.is_complex else kernel.echo_canceller_ff
    return make(
        taps if options.taps is None else options.taps,
        block_size if options.block_size is None else options.block_size,
        rate,
        max_delay=options.max_delay,
        microphone_delay=options.microphone_delay,
        suppress=options.suppress,
        num_references=references,
    )


def _is_swapped(
    options: argparse.Namespace, reference: Recording, microphone: Recording, rate: float
) -> bool:
    """The canceller itself sees only a quarter of a second into the future."""
    trial, n = _canceller(options, 1, microphone, rate), min(microphone.length, 1 << 19)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trial.process(microphone.read(0, n)[0], reference.read(0, n)[0])
    return (trial.delay() or 0) > 0

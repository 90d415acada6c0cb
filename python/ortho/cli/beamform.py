# SPDX-License-Identifier: GPL-3.0-or-later
"""Form an adaptive beam from a recording of several sensors.

Steer by geometry (--azimuth with --linear, --circular, --positions or a SigMF file's own) or by the
signatures of spans in which one source is alone (--pass, --reject). With neither, use --blind.
The output has the input's length, rate and alignment.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..array import SPEED_OF_LIGHT, SPEED_OF_SOUND, Array
from ..beams import sample_covariance, wideband_pattern
from ..recordings import Recording, create_recording
from . import files, geometry
from .beam_choice import choose_beam, is_wideband


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help="one multichannel file, or one file for each sensor",
    )
    parser.add_argument(
        "-o", "--output", required=True, type=Path, help=".sigmf-meta, .wav, .cf32 or .f32"
    )
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="draw the last beam pattern")
    add = files.add_input_options(parser).add_argument
    add(
        "--channel-order",
        type=files.integers,
        metavar="I,J,...",
        help="the input channel of each element, counted from 0",
    )
    add("--frequency", type=float, metavar="HZ", help="of complex samples, if not the file's own")

    add = geometry.add_options(parser, "steering by geometry (metres and degrees)").add_argument
    add("--azimuth", type=float, help="the look direction, clockwise from +x")
    add("--elevation", type=float, default=0.0)
    add("--null", type=float, action="append", default=[], metavar="AZIMUTH", help="repeatable")
    add("--derivatives", type=int, default=0, metavar="ORDER", help="1 or 2 widens the beam")
    add("--taps", type=int, help="for each sensor; makes a complex beam wideband (real: 32)")
    add("--pointing-tolerance", type=float, metavar="DEGREES", help="of --azimuth; default 4")
    add("--speed", type=float, metavar="M/S", help="default: light if complex, 343 if real")

    add = parser.add_argument_group(
        "steering by signatures (SPAN is a SigMF annotation's label, or START:STOP in samples)"
    ).add_argument
    add(
        "--pass",
        dest="passed",
        action="append",
        default=[],
        metavar="SPAN",
        help="the wanted source",
    )
    add(
        "--reject", action="append", default=[], metavar="SPAN", help="a source to null; repeatable"
    )

    _add_other_beams(parser)

    add = parser.add_argument_group("adaptation").add_argument
    add("--algorithm", default="smi", choices=["lms", "nlms", "qn", "rls", "smi"])
    add("--step", type=float)
    add("--norm-limit", type=float, metavar="RATIO", help="bounds the rise in noise; 0 for none")
    add("--signal-under-noise", action="store_const", const=True, help="null all that shows")
    add("--lookahead", type=int, metavar="SAMPLES", help="learn this far ahead, for pulsed jammers")
    add("--memory", type=int, metavar="SAMPLES", help="of --subband and --blind")
    add("--forgetting", type=float)
    add("--learn", action="append", default=[], metavar="SPAN", help="adapt only here; repeatable")
    add("--fixed", action="store_true", help="do not adapt: delay-and-sum, if there are no nulls")


def _add_other_beams(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("other kinds of beam")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--subband",
        action="store_true",
        help="a beam in each frequency bin, for microphones and crowded bands; needs a geometry",
    )
    add(
        "--blind",
        type=lambda name: name.replace("-", "_"),
        choices=["power_inversion", "max_ratio", "constant_modulus"],
        help="no geometry: null what is strong, add up the strongest, or pick a steady envelope",
    )
    add = group.add_argument
    add("--fft-size", type=int, metavar="SAMPLES", help="of --subband")
    add("--signal", choices=["speech", "steady"], help="of --subband; default: speech if real")
    add("--notch", action="store_const", const=True, help="power_inversion also removes tones")
    add("--jammer-margin", type=float, metavar="DB", help="of constant_modulus; default 15")


def run(options: argparse.Namespace) -> None:
    recording = files.open_input(options.inputs, options)
    files.refuse_overwriting([*recording.paths, options.positions], [options.output, options.plot])
    if options.channel_order:
        recording = recording.select(options.channel_order)
    if recording.channels < 2:
        raise ValueError(f"{recording.name} has 1 channel, and a beam takes 2 or more")
    if options.frequency is not None and not recording.is_complex:
        raise ValueError(
            f"--frequency is for complex samples, and {recording.name} is real; "
            "if its channels are pairs of I and Q, give --iq"
        )
    frequency = recording.frequency if options.frequency is None else options.frequency
    retunes = recording.retunes if options.frequency is None else {}
    beam, array = choose_beam(options, recording, frequency)
    beam.set_adapt(not options.fixed)
    learning = [span for name in options.learn for span in recording.find_spans(name)]
    if retunes and options.passed:
        warnings.warn(
            f"{recording.name} is retuned at sample {min(retunes)}, but a signature holds at "
            "one frequency only; steer by geometry to follow retunes",
            stacklevel=1,
        )
    restarts = retunes if recording.is_complex and not options.passed else {}

    input_energy = output_energy = 0.0
    bad_samples = 0
    with ExitStack() as outputs:
        figure = outputs.enter_context(files.picture(options.plot)) if options.plot else None
        write = outputs.enter_context(
            create_recording(
                options.output,
                is_complex=recording.is_complex,
                sample_rate=recording.sample_rate,
                frequency=frequency,
                retunes=retunes,
            )
        )
        for start, stop in pairwise(sorted({0, *restarts, recording.length})):
            if start in restarts:
                bad_samples += beam.bad_samples()
                if array:
                    beam.set_frequency(restarts[start])
                beam.reset()
            for x, y in _beam_blocks(beam, recording, range(start, stop), learning, options.fixed):
                write(y)
                input_energy += files.energy(x) / len(x)
                output_energy += files.energy(y)
        if figure and array:
            _plot(figure.subplots(), beam, recording, array, options)

    print(f"{options.output}: {recording.length} samples from {recording.channels} sensors")
    print(
        f"beam power over mean sensor power: {files.decibels(output_energy / (input_energy or 1))}"
    )
    files.report_bad_samples(beam, before_reset=bad_samples)


def _beam_blocks(
    beam: Any, recording: Recording, stretch: range, learning: list[range], fixed: bool
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each input block of a stretch with the output that it releases, the latency taken out."""
    inner = {edge for span in learning for edge in (span.start, span.stop) if edge in stretch}

    def set_learning(learns: bool) -> None:
        if hasattr(beam, "set_gate"):
            beam.set_gate(learns)
        else:
            beam.set_adapt(learns and not fixed)

    def gated_blocks() -> Iterator[np.ndarray]:
        for start, stop in pairwise(sorted({stretch.start, *inner, stretch.stop})):
            set_learning(any(start in span for span in learning or [stretch]))
            yield from recording.blocks(start, stop)
        set_learning(False)
        yield np.zeros((recording.channels, beam.latency()), recording.dtype)

    early = beam.latency()
    for x in files.with_progress(gated_blocks(), len(stretch) + early):
        yield x, beam.process(x)[early:]
        early = max(0, early - x.shape[1])


def _plot(
    axes: Any, beam: Any, recording: Recording, array: Array, options: argparse.Namespace
) -> None:
    from .. import plots

    if not is_wideband(options, recording):
        ending = recording.read(max(0, recording.length - 65536, *recording.retunes))
        plots.plot_pattern(
            beam.weights(),
            array,
            beam.frequency(),
            look=options.azimuth,
            nulls=options.null,
            elevation=options.elevation,
            covariance=sample_covariance(ending),
            axes=axes,
        )
        return
    azimuths = plots.azimuth_grid(array)
    rate = recording.sample_rate or 1
    shares = (-0.25, 0, 0.25) if recording.is_complex else (0.0625, 0.125, 0.25)
    tones = [tone for share in shares if (tone := beam.frequency() + share * rate) > 0]

    def gain(tone: float) -> np.ndarray:
        if not options.subband:
            return wideband_pattern(
                beam.taps(), array, rate, tone, azimuths, options.elevation, beam.frequency()
            )
        nearest = np.abs(beam.frequencies() - tone).argmin()
        speed = array.speed or (SPEED_OF_LIGHT if recording.is_complex else SPEED_OF_SOUND)
        steering = Array(array.positions, speed).steering(azimuths, tone, options.elevation)
        return np.asarray(beam.weights()[nearest].conj() @ steering)

    if options.subband and recording.is_complex and len(found := beam.signal_frequencies()):
        tones.append(found[len(found) // 2])
    gains = {f"{tone:.7g} Hz": gain(tone) for tone in tones}
    plots.plot_gains(azimuths, gains, options.azimuth, options.null, axes)

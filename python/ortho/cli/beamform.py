# SPDX-License-Identifier: GPL-3.0-or-later
"""Form an adaptive beam from a recording of several sensors.

Steer by geometry (--azimuth with --linear, --circular, --positions or a SigMF file's own) or by the
signatures of spans in which one source is alone (--pass, --reject). The output has the input's
length, rate and alignment.
"""

import argparse
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernel
from ..array import Array
from ..beams import dominant_signature, sample_covariance, wideband_pattern
from ..constraints import signature_constraints
from ..recordings import Recording, create_recording, read_array
from . import files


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

    geometry = parser.add_argument_group("steering by geometry (metres and degrees)")
    add = geometry.add_mutually_exclusive_group().add_argument
    add("--linear", type=float, metavar="SPACING", help="a line; azimuth 0 is broadside")
    add("--circular", type=float, metavar="RADIUS", help="a ring, numbered clockwise")
    add("--positions", type=Path, metavar="FILE", help="a row of x, y, z for each sensor")
    add = geometry.add_argument
    add("--azimuth", type=float, help="the look direction, clockwise from +x")
    add("--elevation", type=float, default=0.0)
    add("--null", type=float, action="append", default=[], metavar="AZIMUTH", help="repeatable")
    add("--counterclockwise", action="store_true", help="count azimuths the other way")
    add("--derivatives", type=int, default=0, metavar="ORDER", help="1 or 2 widens the beam")
    add("--taps", type=int, help="for each sensor; makes a complex beam wideband (real: 32)")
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

    add = parser.add_argument_group("adaptation").add_argument
    add("--algorithm", default="smi", choices=["lms", "nlms", "qn", "rls", "smi"])
    add("--step", type=float)
    add("--norm-limit", type=float, metavar="RATIO", help="default 1.5; 0 for none")
    add("--forgetting", type=float)
    add("--learn", action="append", default=[], metavar="SPAN", help="adapt only here; repeatable")
    add("--fixed", action="store_true", help="do not adapt: delay-and-sum, if there are no nulls")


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
    array = _array(options, recording)
    beam = (
        _steered(options, recording, array, frequency)
        if array
        else _from_signatures(options, recording)
    )
    beam.set_adapt(not options.fixed)
    learning = [span for name in options.learn for span in recording.find_spans(name)]
    if retunes and not array:
        warnings.warn(
            f"{recording.name} is retuned at sample {min(retunes)}, but a signature holds at "
            "one frequency only; steer by geometry to follow retunes",
            stacklevel=1,
        )
    resteering = retunes if array and recording.is_complex else {}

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
        for start, stop in pairwise(sorted({0, *resteering, recording.length})):
            if start in resteering:
                bad_samples += beam.bad_samples()
                beam.set_frequency(resteering[start])
                beam.reset()
            for x, y in _beam_blocks(beam, recording, range(start, stop), learning):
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


def _array(options: argparse.Namespace, recording: Recording) -> Array | None:
    """None for steering by signatures."""
    if options.positions:
        array = read_array(options.positions, options.speed)
        if len(array) != recording.channels:
            raise ValueError(
                f"{options.positions} has {len(array)} sensors, "
                f"but the input has {recording.channels} channels"
            )
    elif options.linear is not None:
        array = Array.linear(recording.channels, options.linear, options.speed)
    elif options.circular is not None:
        array = Array.circular(recording.channels, options.circular, options.speed)
    elif options.passed:
        return None
    elif recording.positions:
        array = Array(recording.positions, options.speed)
    else:
        raise ValueError(
            "say how to steer: --azimuth with --linear, --circular or --positions; or --pass"
        )
    return array.mirrored() if options.counterclockwise else array


def _adaptation(options: argparse.Namespace) -> dict[str, Any]:
    return {
        name: getattr(options, name) for name in ("algorithm", "step", "norm_limit", "forgetting")
    }


def _steered(
    options: argparse.Namespace, recording: Recording, array: Array, frequency: float | None
) -> Any:
    if options.passed or options.reject:
        raise ValueError("steer by geometry or by signatures (--pass, --reject), not by both")
    if options.azimuth is None:
        raise ValueError("steering by geometry needs --azimuth")
    wideband = not recording.is_complex or options.taps is not None
    if wideband and recording.sample_rate is None:
        raise ValueError(f"{recording.name} has no sample rate; give --sample-rate")
    if recording.is_complex and frequency is None:
        raise ValueError(f"{recording.name} has no centre frequency; give --frequency")
    make = getattr(kernel, f"steered_beamformer_{'cc' if recording.is_complex else 'ff'}")
    return make(
        array=array,
        frequency=frequency if recording.is_complex else None,
        sample_rate=recording.sample_rate if wideband else None,
        azimuth=options.azimuth,
        elevation=options.elevation,
        nulls=[(null, options.elevation) for null in options.null],
        derivatives=options.derivatives,
        taps=options.taps,
        **_adaptation(options),
    )


def _from_signatures(options: argparse.Namespace, recording: Recording) -> Any:
    if (
        options.azimuth is not None
        or options.null
        or options.derivatives
        or options.taps
        or options.plot
    ):
        raise ValueError(
            "--azimuth, --null, --derivatives, --taps and --plot need a geometry, not --pass"
        )

    def signature(name: str) -> np.ndarray:
        total = np.zeros((recording.channels,) * 2)
        for span in recording.find_spans(name):
            for block in recording.blocks(span.start, span.stop):
                total = total + sample_covariance(block) * block.shape[1]
        if not total.any():
            raise ValueError(f"span '{name}' is silent")
        _warn_unless_one_signature(name, total, recording.is_complex)
        return dominant_signature(total)

    constraints = signature_constraints(
        [signature(name) for name in options.passed], [signature(name) for name in options.reject]
    )
    make = kernel.lcmv_beamformer_cc if recording.is_complex else kernel.lcmv_beamformer_ff
    return make(*constraints, **_adaptation(options))


def _warn_unless_one_signature(name: str, covariance: np.ndarray, is_complex: bool) -> None:
    powers = np.linalg.eigvalsh(covariance)
    # Stricter if real: low tones look alike on all microphones even when the rest does not.
    if powers[-2] > (0.5 if is_complex else 0.01) * powers[-1]:
        cause = (
            "it may hold several sources, much noise or a wide band"
            if is_complex
            else "a real signature cannot hold delays between microphones"
        )
        warnings.warn(
            f"one signature explains only {powers[-1] / powers.sum():.0%} of span '{name}', so the "
            f"beam may not part the sources: {cause}; steer with --positions and --azimuth instead",
            stacklevel=1,
        )


def _beam_blocks(
    beam: Any, recording: Recording, stretch: range, learning: list[range]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each input block of a stretch with the output that it releases, the latency taken out."""
    inner = {edge for span in learning for edge in (span.start, span.stop) if edge in stretch}

    def gated_blocks() -> Iterator[np.ndarray]:
        for start, stop in pairwise(sorted({stretch.start, *inner, stretch.stop})):
            beam.set_gate(any(start in span for span in learning or [stretch]))
            yield from recording.blocks(start, stop)
        beam.set_gate(False)
        yield np.zeros((recording.channels, beam.latency()), recording.dtype)

    early = beam.latency()
    for x in files.with_progress(gated_blocks(), len(stretch) + early):
        yield x, beam.process(x)[early:]
        early = max(0, early - x.shape[1])


def _plot(
    axes: Any, beam: Any, recording: Recording, array: Array, options: argparse.Namespace
) -> None:
    from .. import plots

    if beam.latency() == 0:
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
    gains = {
        f"{tone:g} Hz": wideband_pattern(
            beam.taps(), array, rate, tone, azimuths, options.elevation, beam.frequency()
        )
        for tone in tones
    }
    plots.plot_gains(azimuths, gains, options.azimuth, options.null, axes)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Print and draw the bearings of the sources in a recording of an array, over time.

The recording holds complex samples from coherent, calibrated receivers. Azimuths are in degrees,
clockwise from +x. Each row covers one window, and names the strongest source first.
"""

import argparse
import csv
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import kernel
from .._atomic import atomic_path
from .._checks import require
from ..recordings import Recording
from . import files, geometry

USUAL_ROWS = 40
LEAST_USUAL_WINDOW = 4096
MOST_DRAWN_ROWS = 2000
"""More spectra than a picture has pixels would only fill the memory."""


@dataclass(frozen=True)
class Row:
    span: range
    azimuths: np.ndarray
    snrs: np.ndarray


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="one file, or one for each sensor")
    add("-o", "--output", type=Path, metavar="CSV", help="write a line for each bearing")
    add("--plot", type=Path, metavar="PICTURE", help="draw the spectrum and bearings over time")
    add = files.add_input_options(parser).add_argument
    add(
        "--channel-order",
        type=files.integers,
        metavar="I,J,...",
        help="the input channel of each element, counted from 0",
    )
    add("--frequency", type=float, metavar="HZ", help="if not the file's own")

    add = geometry.add_options(
        parser, "geometry, if not the file's own (metres and degrees)"
    ).add_argument
    add("--elevation", type=float, default=0.0, help="of the sources")
    add("--speed", type=float, metavar="M/S", help="default: light's")

    add = parser.add_argument_group("search").add_argument
    add("--method", default="music", choices=["music", "capon", "bartlett"])
    add("--window", type=int, metavar="SAMPLES", help=f"of a row; default: {USUAL_ROWS} rows")
    add("--sources", type=int, metavar="N", help="how many there are; default: count them")
    add("--threshold", type=float, default=1.0, metavar="DB", help="raise it if noise is counted")
    add("--subarrays", type=int, default=0, metavar="N", help="spatial smoothing, for a line")


def run(options: argparse.Namespace) -> None:
    recording = files.open_input(options.inputs, options)
    files.refuse_overwriting([*recording.paths, options.positions], [options.output, options.plot])
    if options.channel_order:
        recording = recording.select(options.channel_order)
    window = options.window
    if window is None:
        window = max(LEAST_USUAL_WINDOW, recording.length // USUAL_ROWS)
    finder = _finder(options, recording, window)
    retunes = recording.retunes if options.frequency is None else {}
    spans = list(_windows(recording.length, window, retunes))

    rate = recording.sample_rate
    unit = "seconds" if rate else "sample"
    rows: list[Row] = []
    spectra: dict[int, np.ndarray] = {}
    bad_samples = 0
    with ExitStack() as outputs:
        figure = outputs.enter_context(files.picture(options.plot)) if options.plot else None
        table = outputs.enter_context(atomic_path(options.output)) if options.output else None
        print(f"{unit:>12}  azimuth in degrees (SNR), the strongest first")
        for index, span in enumerate(spans):
            finder.set_frequency(retunes.get(span.start, finder.frequency()))
            finder.reset()
            for block in recording.blocks(span.start, span.stop):
                finder.process(block)
            bad_samples += finder.bad_samples()
            row = Row(span, finder.azimuths(), finder.snrs())
            print(_line(row, rate))
            if figure or table:
                rows.append(row)
            if figure and index % (len(spans) // MOST_DRAWN_ROWS + 1) == 0:
                spectra[span.start] = finder.spectrum()
        if table:
            _write_table(table, rows, rate)
        if figure:
            _plot(figure, rows, spectra, rate, options.method)
    finder.reset()
    files.report_bad_samples(finder, before_reset=bad_samples)


def _finder(options: argparse.Namespace, recording: Recording, window: int) -> Any:
    if recording.channels < 2:
        raise ValueError(f"{recording.name} has 1 channel, and a bearing takes 2 or more")
    if not recording.is_complex:
        raise ValueError(
            f"{recording.name} is real, and bearings take complex narrowband samples; "
            "if its channels are pairs of I and Q, give --iq"
        )
    least = 2 * recording.channels
    name = f"the length of {recording.name}"
    require(recording.length >= least, name, recording.length, f"at least {least} samples")
    frequency = recording.frequency if options.frequency is None else options.frequency
    if frequency is None:
        raise ValueError(f"{recording.name} has no centre frequency; give --frequency")
    array = geometry.array_of(options, recording)
    if array is None:
        raise ValueError("say where the sensors are: --linear, --circular or --positions")
    return kernel.direction_finder_c(
        array,
        frequency,
        options.method,
        elevation=options.elevation,
        window=window,
        num_sources=options.sources,
        threshold=options.threshold,
        subarrays=options.subarrays,
    )


def _windows(length: int, window: int, retunes: dict[int, float]) -> Iterator[range]:
    """None spans a retune. A remainder of under a quarter window joins the one before."""
    for start, stop in pairwise(sorted({0, *retunes, length})):
        starts = range(start, max(start + 1, stop - window // 4), window)
        yield from (range(*edges) for edges in pairwise([*starts, stop]))


def _line(row: Row, rate: float | None) -> str:
    time = f"{row.span.start / rate:12.6f}" if rate else f"{row.span.start:12}"
    sources = zip(row.azimuths, row.snrs, strict=True)
    return f"{time}  " + ("  ".join(f"{a:6.1f} ({snr:.0f} dB)" for a, snr in sources) or "  none")


def _write_table(path: Path, rows: list[Row], rate: float | None) -> None:
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["sample", "seconds", "azimuth", "snr_db"])
        for row in rows:
            start = row.span.start
            table.writerows(
                [start, start / rate if rate else "", f"{azimuth:.3f}", f"{snr:.1f}"]
                for azimuth, snr in zip(row.azimuths, row.snrs, strict=True)
            )


def _plot(
    figure: Any, rows: list[Row], spectra: dict[int, np.ndarray], rate: float | None, method: str
) -> None:
    axes = figure.subplots()
    times = np.array([*spectra, rows[-1].span.stop]) / (rate or 1)
    levels = np.transpose(list(spectra.values()))
    mesh = axes.pcolormesh(
        times, np.arange(-180.5, 180), levels, vmin=min(levels.min(), -3), vmax=0, rasterized=True
    )
    figure.colorbar(mesh, label=f"{method} spectrum (dB)")
    middles = [(r.span.start + r.span.stop) / 2 / (rate or 1) for r in rows for _ in r.azimuths]
    axes.plot(middles, np.concatenate([row.azimuths for row in rows]), "r.", label="bearings")
    axes.set(xlabel="seconds" if rate else "samples", ylabel="azimuth (degrees)")
    axes.set_yticks(range(-180, 181, 45))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False)

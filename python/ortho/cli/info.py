# SPDX-License-Identifier: GPL-3.0-or-later
"""Print what is understood of each file, as the other commands would read it."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone
from itertools import islice
from pathlib import Path

import numpy as np

from ..recordings import Recording, read_table
from ..recordings.alignment import lost_samples
from . import files

TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
LEVEL_VALUES = 1 << 20  # enough to show a dead channel or a wrong --format, and read at once
MAX_LISTED = 16
LAST_DATE = datetime(9999, 1, 1, tzinfo=timezone.utc).timestamp()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--stack", action="store_true", help="as the channels of one recording")
    files.add_input_options(parser)


def run(options: argparse.Namespace) -> int:
    status = 0
    for paths in [options.inputs] if options.stack else [[path] for path in options.inputs]:
        try:
            if len(paths) == 1 and paths[0].suffix.lower() in TABLE_SUFFIXES and not options.format:
                facts = list(_table_facts(read_table(paths[0])))
            else:
                facts = list(_facts(files.open_input(paths, options)))
        except (ValueError, OSError) as error:  # the other files are still worth showing
            print(f"gr-ortho: {error}", file=sys.stderr)
            status = 1
            continue
        print(" ".join(map(str, paths)))
        for name, value in facts:
            print(f"  {name:<13}{value}", flush=True)
    return status


def _table_facts(table: np.ndarray) -> Iterator[tuple[str, str]]:
    yield "format", "text table"
    yield "numbers", f"{table.shape[0]} rows of {table.shape[1]}"
    yield "first row", _listed(f"{value:g}" for value in table[0])


def _facts(recording: Recording) -> Iterator[tuple[str, str]]:
    rate, frequency = recording.sample_rate, recording.frequency
    yield "format", recording.format
    yield "channels", f"{recording.channels}, {'complex' if recording.is_complex else 'real'}"
    yield "samples", f"{recording.length}" + (f" ({recording.length / rate:g} s)" if rate else "")
    yield "sample rate", f"{rate:.12g} Hz" if rate else "not stated"
    yield "frequency", "not stated" if frequency is None else f"{frequency:.12g} Hz"
    if recording.captures and (time := recording.captures[0].time) and 0 < sum(time) < LAST_DATE:
        yield "start", f"{datetime.fromtimestamp(sum(time), timezone.utc):%Y-%m-%d %H:%M:%S.%f} UTC"
    if retunes := recording.retunes:
        yield "retunes", _listed(f"{hertz:.12g} Hz at {at}" for at, hertz in retunes.items())
    if lost := lost_samples(recording):
        yield "lost samples", _listed(f"{count} before {at}" for at, count in lost.items())
    if recording.positions:
        yield "positions", _listed(f"{point} m" for point in recording.positions)
    if recording.spans:
        spans = ((label, span) for label, found in recording.spans.items() for span in found)
        yield "spans", _listed(f"{label} {span.start}:{span.stop}" for label, span in spans)
    count = max(1, min(recording.length, LEVEL_VALUES // recording.channels))
    start = recording.read(0, count)
    levels = _listed(files.decibels(files.energy(channel) / count) for channel in start)
    yield "power", f"{levels} in the first {count} samples"
    if bad := np.count_nonzero(~np.isfinite(start)):
        yield "not finite", f"{bad} of those"


def _listed(items: Iterable[str]) -> str:
    first = list(islice(items, MAX_LISTED + 1))
    return ", ".join(first[:MAX_LISTED]) + (", ..." if len(first) > MAX_LISTED else "")

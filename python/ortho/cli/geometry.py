# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say where an array's sensors are."""

import argparse
from pathlib import Path
from typing import Any

from ..array import Array
from ..recordings import Recording, read_array


def add_options(parser: argparse.ArgumentParser, title: str) -> Any:
    """Returns their group, for the command's own angles and its --speed."""
    group = parser.add_argument_group(title)
    add = group.add_mutually_exclusive_group().add_argument
    add("--linear", type=float, metavar="SPACING", help="a line; azimuth 0 is broadside")
    add("--circular", type=float, metavar="RADIUS", help="a ring, numbered clockwise")
    add("--positions", type=Path, metavar="FILE", help="a row of x, y, z for each sensor")
    add = group.add_argument
    add("--counterclockwise", action="store_true", help="count azimuths the other way")
    return group


def array_of(
    options: argparse.Namespace, recording: Recording, use_file: bool = True
) -> Array | None:
    """As the options give it, or else with ``use_file`` as the recording does."""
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
    elif use_file and recording.positions:
        array = Array(recording.positions, options.speed)
    else:
        return None
    return array.mirrored() if options.counterclockwise else array
